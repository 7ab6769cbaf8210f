r
rule r { { x 1 } }  // expect error: expected a rule or primitive to call, found `}`
