r
rule r {
  set syncrandom maybe  // expect error: `set syncrandom` takes `true` or `false`, not `maybe`
}
