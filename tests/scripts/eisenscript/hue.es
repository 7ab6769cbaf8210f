// Hue wraps.
8 * { x 1 hue 70 } box
{ y 1 h -30 } box
{ y 2 h 360 } box
{ y 3 h 1000 } box
// expect /instances count 11
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[0.83333,1,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[0,1,0.33333,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,1,0,0,1,0],"color":[1,0,0.5,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,2,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,3,0,0,1,0],"color":[0.66667,0,1,1]}
