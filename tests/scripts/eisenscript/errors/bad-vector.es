box
set translation [1 2]  // expect error: `set translation` takes three numbers in brackets, not `[1 2]`
