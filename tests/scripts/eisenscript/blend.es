// Blending is linear in h, s and v; the last blend wins.
4 * { x 1 blend blue 0.5 } box
{ y 1 blend white 1 } box
{ y 2 blend red 1 color yellow blend #08f 0.25 } box
// expect /instances count 6
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[0.66667,1,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[0,1,0.22222,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[0,1,0.81481,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,0,0,0,1,0],"color":[0,0.79012,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,1,0,0,1,0],"color":[1,0.5,0.50417,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,2,0,0,1,0],"color":[0.50667,1,0,1]}
