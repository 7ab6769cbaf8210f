r
rule r md 2.5 { box }  // expect error: expected a whole number, up to 2147483647, for `maxdepth`, found `2.5`
