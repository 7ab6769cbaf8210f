// Comments of all kinds.
box // sphere
/* dot
/* line */ grid
# dot
*/ { x 1 } box
/* never closed
sphere
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"grid","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
