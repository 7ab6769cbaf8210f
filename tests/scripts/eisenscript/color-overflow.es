// An absolute hue above 360 draws from the pool.
3 * { x 1 color blue hue 200 b 0.1 } box
// args: --seed 42
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[0.3,1,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[0.5,0,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[0,0.86667,1,1]}
