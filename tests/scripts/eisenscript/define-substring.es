// Names are replaced inside words, in byte order.
#define N 2
#define N1 7
{ x N1 y 0.N z -N } box
// expect /instances count 1
// expect /instances has {"shape":"box","matrix":[1,0,0,21,0,1,0,0.2,0,0,1,-2],"color":[1,0,0,1]}
