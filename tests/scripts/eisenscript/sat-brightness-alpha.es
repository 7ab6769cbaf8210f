// Clamped after each list, not inside it.
{ sat 0.5 b 0.8 a 0.3 } box
{ x 1 b 4 b 0.5 } box
1 * { x 2 brightness 4 } 1 * { b 0.5 alpha -1 } box
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[0.8,0.4,0.4,0.3]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[0.5,0,0,0]}
