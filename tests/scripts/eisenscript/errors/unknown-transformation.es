box
{ x 1 twist 5 } box  // expect error: `twist` is not a transformation
