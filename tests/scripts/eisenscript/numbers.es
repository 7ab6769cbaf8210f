// Spellings of numbers.
{ x 1/3 y -2/3 z +2 } box
{ x 1. y -.5 z 2e-1 } box
{ s 1E1 } box
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[1,0,0,0.33333,0,1,0,-0.66667,0,0,1,2],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,-0.5,0,0,1,0.2],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[10,0,0,-4.5,0,10,0,-4.5,0,0,10,-4.5],"color":[1,0,0,1]}
