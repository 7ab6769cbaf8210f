// A count of zero or less acts as 1.
0 * { x 1 } box
-2 * { y 1 } sphere
// expect /instances count 2
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,1,0,0,1,0],"color":[1,0,0,1]}
