box
{ blend random 1 } box  // expect error: expected a fixed colour to blend with, found `random`
