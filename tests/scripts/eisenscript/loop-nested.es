// The first list is applied first.
3 * { rz 30 } 2 * { x 2 } 2 * { s 0.5 } box
// expect /instances count 12
// expect /instances has {"shape":"box","matrix":[0.43301,-0.25,0,2.14054,0.25,0.43301,0,1.15849,0,0,0.5,0.25],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.25,-0.43301,0,1.59151,0.43301,0.25,0,1.89054,0,0,0.5,0.25],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.21651,-0.125,0,3.91835,0.125,0.21651,0,2.32925,0,0,0.25,0.375],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.125,-0.21651,0,2.54575,0.21651,0.125,0,3.79335,0,0,0.25,0.375],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0,-0.25,0,0.625,0.25,0,0,4.375,0,0,0.25,0.375],"color":[1,0,0,1]}
