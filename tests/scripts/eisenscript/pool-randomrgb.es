// Draws from this colour pool.
set colorpool RandomRGB
6 * { x 1 color random } box
// args: --seed 42
// expect /instances count 6
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[0.40044,0.70196,0.36062,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[0.73725,0.07806,0.40766,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[0.4549,0.3889,0.4054,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,0,0,0,1,0],"color":[0.50522,0.74902,0.73277,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,5,0,1,0,0,0,0,1,0],"color":[0.66275,1,0.85386,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,6,0,1,0,0,0,0,1,0],"color":[0.19756,0.52549,0.07831,1]}
