// Flips.
{ rz 20 fx x 1 } box
{ fy y 1 } box
{ fz z 1 } box
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[-0.93969,-0.34202,0,0.20116,-0.34202,0.93969,0,-0.14086,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,-1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,-1,0],"color":[1,0,0,1]}
