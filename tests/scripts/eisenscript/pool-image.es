// Draws from this colour pool.
set colorpool image:palette.png
12 * { x 1 color random } box
// args: --seed 42
// expect /instances count 12
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[0.70588,0,0.11765,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[0.94118,0.94118,0.58685,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,10,0,1,0,0,0,0,1,0],"color":[0,0.94118,0.1098,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,11,0,1,0,0,0,0,1,0],"color":[0.46874,0.94118,0.85456,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,12,0,1,0,0,0,0,1,0],"color":[0.47102,0.47102,0.48628,1]}
