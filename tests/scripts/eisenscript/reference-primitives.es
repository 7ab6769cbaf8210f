// Primitives that only the reference has.
point
{ z 1 } pbox
{ z 2 } pcylinder
{ z 3 } tube
{ z 4 rx 10 } tube[6]
tube
// expect /instances count 5
// expect /instances has {"shape":"dot","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"mesh","matrix":[1,0,0,0,0,1,0,0,0,0,1,1],"color":[1,0,0,1],"previous":[1,0,0,0,0,1,0,0,0,0,1,0]}
// expect /instances has {"shape":"tube","matrix":[1,0,0,0,0,1,0,0,0,0,1,2],"color":[1,0,0,1],"previous":[1,0,0,0,0,1,0,0,0,0,1,0]}
// expect /instances has {"shape":"tube","matrix":[1,0,0,0,0,1,0,0,0,0,1,3],"color":[1,0,0,1],"previous":[1,0,0,0,0,1,0,0,0,0,1,0]}
// expect /instances has {"shape":"tube","matrix":[1,0,0,0,0,0.98481,-0.17365,0.09442,0,0.17365,0.98481,3.92077],"color":[1,0,0,1],"previous":[1,0,0,0,0,1,0,0,0,0,1,0]}
