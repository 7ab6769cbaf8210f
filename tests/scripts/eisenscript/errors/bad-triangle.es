box
triangle[0,0,0;1,0,0]  // expect error: a triangle has three corners, as in `triangle[0,0,0;1,0,0;0.5,1,0]`
