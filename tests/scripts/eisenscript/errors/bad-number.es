box
{ x 3d } box  // expect error: `3d` starts like a number but is not one
