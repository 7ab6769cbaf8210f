r
rule r md 0 > r { r }  // expect error: these rules retire into each other without end
