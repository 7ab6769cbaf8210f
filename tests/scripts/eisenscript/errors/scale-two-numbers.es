box
{ s 1 2 } box  // expect error: expected a number, found `}`
