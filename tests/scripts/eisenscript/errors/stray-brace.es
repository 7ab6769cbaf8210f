r
rule r { box }
}  // expect error: expected a rule or primitive to call, found `}`
