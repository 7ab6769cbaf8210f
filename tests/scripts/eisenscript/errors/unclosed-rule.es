r
rule r { box  // expect error: this `{` is never closed
