// A plain list may follow loops.
3 * { x 2 } { s 0.5 } box
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[0.5,0,0,2.25,0,0.5,0,0.25,0,0,0.5,0.25],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.5,0,0,4.25,0,0.5,0,0.25,0,0,0.5,0.25],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.5,0,0,6.25,0,0.5,0,0.25,0,0,0.5,0.25],"color":[1,0,0,1]}
