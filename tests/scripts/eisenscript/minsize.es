// The unit cube has size 1.732; primitives are tested too.
set minsize 0.3
r
rule r { box { s 0.4 } sphere { x 1 s 0.5 } r }
// expect /instances count 5
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.5,0,0,1.25,0,0.5,0,0.25,0,0,0.5,0.25],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.25,0,0,1.875,0,0.25,0,0.375,0,0,0.25,0.375],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[0.4,0,0,0.3,0,0.4,0,0.3,0,0,0.4,0.3],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[0.2,0,0,1.4,0,0.2,0,0.4,0,0,0.2,0.4],"color":[1,0,0,1]}
