// Defines may hold any text and mention later ones.
#define STEP x LEN rz 10
#define LEN 2
#define SHAPE sphere
3 * { STEP } SHAPE
#define LEN 5
{ STEP } box
// expect /instances count 4
// expect /instances has {"shape":"sphere","matrix":[0.98481,-0.17365,0,2.09442,0.17365,0.98481,0,-0.07923,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[0.93969,-0.34202,0,4.17078,0.34202,0.93969,0,0.20644,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[0.86603,-0.5,0,6.16599,0.5,0.86603,0,0.84832,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.98481,-0.17365,0,5.09442,0.17365,0.98481,0,-0.07923,0,0,1,0],"color":[1,0,0,1]}
