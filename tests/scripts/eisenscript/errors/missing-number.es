box
{ x } box  // expect error: expected a number, found `}`
