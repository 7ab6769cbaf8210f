// Draws from this colour pool.
set colorpool greyscale
6 * { x 1 color random } box
// args: --seed 42
// expect /instances count 6
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[0.4,0.4,0.4,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[0.36078,0.36078,0.36078,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[0.27843,0.27843,0.27843,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,0,0,0,1,0],"color":[0.47451,0.47451,0.47451,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,5,0,1,0,0,0,0,1,0],"color":[0.34118,0.34118,0.34118,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,6,0,1,0,0,0,0,1,0],"color":[0.58431,0.58431,0.58431,1]}
