// Scales are about the centre of the unit cube.
{ s 2 } box
{ s 1 2 3 } box
{ s -1 0.5 0 } box
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[2,0,0,-0.5,0,2,0,-0.5,0,0,2,-0.5],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,2,0,-0.5,0,0,3,-1],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[-1,0,0,1,0,0.5,0,0.25,0,0,0,0.5],"color":[1,0,0,1]}
