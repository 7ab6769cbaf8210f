box
{ matrix 1 0 0 0 1 0 } box  // expect error: expected a number, found `}`
