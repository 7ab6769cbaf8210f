// Run with -D.
#define N 2
#define K 0.5 (float:0-1)
N * { x K y EXTRA } box
// args: --seed 1 -D N=4 -D K=1.234 -D EXTRA=7
// expect /instances count 4
// expect /instances has {"shape":"box","matrix":[1,0,0,1.234,0,1,0,7,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2.468,0,1,0,14,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3.702,0,1,0,21,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4.936,0,1,0,28,0,0,1,0],"color":[1,0,0,1]}
