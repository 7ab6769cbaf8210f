// CRLF line ends and a Latin-1 byte: café
#define N 3
N * { x 1 }
box
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
