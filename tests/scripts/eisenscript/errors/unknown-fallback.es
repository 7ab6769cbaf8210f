r
rule r md 2 > missing { r }  // expect error: no rule `missing`
