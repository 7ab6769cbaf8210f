// Comment markers act inside other comments.
box // this /* opens a block
sphere
*/ grid
/* a // b */ dot
line
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"grid","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"line","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
