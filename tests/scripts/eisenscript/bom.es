#define N 2
N * { x 1 } box // the file starts with a byte order mark
// expect /instances count 2
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
