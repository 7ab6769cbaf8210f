// The previous frame is the caller of the last list.
mesh
r
2 * { x 3 } mesh
rule r md 4 { { z 1 rx 20 s 0.9 } r mesh }
// expect /instances count 5
// expect /instances has {"shape":"mesh","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[1,0,0,1],"previous":[1,0,0,0,0,1,0,0,0,0,1,0]}
// expect /instances has {"shape":"mesh","matrix":[1,0,0,6,0,1,0,0,0,0,1,0],"color":[1,0,0,1],"previous":[1,0,0,0,0,1,0,0,0,0,1,0]}
// expect /instances has {"shape":"mesh","matrix":[0.9,0,0,0.05,0,0.84572,-0.30782,0.23105,0,0.30782,0.84572,0.92323],"color":[1,0,0,1],"previous":[1,0,0,0,0,1,0,0,0,0,1,0]}
// expect /instances has {"shape":"mesh","matrix":[0.81,0,0,0.095,0,0.6205,-0.52066,0.14226,0,0.52066,0.6205,1.77515],"color":[1,0,0,1],"previous":[0.9,0,0,0.05,0,0.84572,-0.30782,0.23105,0,0.30782,0.84572,0.92323]}
// expect /instances has {"shape":"mesh","matrix":[0.729,0,0,0.1355,0,0.3645,-0.63133,-0.19506,0,0.63133,0.3645,2.4683],"color":[1,0,0,1],"previous":[0.81,0,0,0.095,0,0.6205,-0.52066,0.14226,0,0.52066,0.6205,1.77515]}
