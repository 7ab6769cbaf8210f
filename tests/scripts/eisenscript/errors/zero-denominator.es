box
{ x 1/0 } box  // expect error: a fraction cannot have 0 below the line
