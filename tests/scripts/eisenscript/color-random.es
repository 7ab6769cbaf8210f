// One draw for each application of the list.
4 * { x 1 color random } 2 * { y 1 color random b 0.2 a 0.5 } box
// args: --seed 42
// expect /instances count 8
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,1,0,0,1,0],"color":[1,0,0.2,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,1,0,0,1,0],"color":[0.81667,1,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,1,0,0,1,0],"color":[0,1,0.01667,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,1,0,0,1,0],"color":[1,0,0.01667,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,2,0,0,1,0],"color":[0,1,0.48333,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,2,0,0,1,0],"color":[0.88333,0,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,2,0,0,1,0],"color":[1,0.35,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,2,0,0,1,0],"color":[0,1,0.81667,1]}
