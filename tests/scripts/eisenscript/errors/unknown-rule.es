box
rule r {
  missing  // expect error: no rule `missing`
}
