// Rotations are about the centre of the unit cube.
{ rx 30 } box
{ ry 45 } box
{ rz 90 } box
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,0.86603,-0.5,0.31699,0,0.5,0.86603,-0.18301],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.70711,0,0.70711,-0.20711,0,1,0,0,-0.70711,0,0.70711,0.5],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0,-1,0,1,1,0,0,0,0,0,1,0],"color":[1,0,0,1]}
