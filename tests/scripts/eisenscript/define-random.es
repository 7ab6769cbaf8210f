// Equal spellings on a line share a draw; comments and defines draw too.
// random[0,1]
#define R random[-5,5]
{ x random[1,2] y random[1,2] z random[1,2.0] } box
{ x R } sphere
{ x R } sphere
// args: --seed 42
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[1,0,0,1.95071,0,1,0,1.95071,0,0,1,1.18343],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,2.31994,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,2.79691,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
