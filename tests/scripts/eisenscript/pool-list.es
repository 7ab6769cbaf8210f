// Draws from this colour pool.
set colorpool list:red,#0f8,white,white,#123456
12 * { x 1 color random } box
// args: --seed 42
// expect /instances count 12
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,1,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[1,1,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,10,0,1,0,0,0,0,1,0],"color":[1,1,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,11,0,1,0,0,0,0,1,0],"color":[1,1,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,12,0,1,0,0,0,0,1,0],"color":[1,1,1,1]}
