// The same structure for every --seed.
set seed 7
set maxdepth 14
{ color random } r
rule r { { x 1 } r box }
rule r { { y 1 } r sphere }
// args: --seed 42
// expect /instances count 12
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[0,1,0.91667,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[0,1,0.91667,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,6,0,1,0,1,0,0,1,0],"color":[0,1,0.91667,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,7,0,1,0,1,0,0,1,0],"color":[0,1,0.91667,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,8,0,1,0,3,0,0,1,0],"color":[0,1,0.91667,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[0,1,0.91667,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,8,0,1,0,1,0,0,1,0],"color":[0,1,0.91667,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,8,0,1,0,2,0,0,1,0],"color":[0,1,0.91667,1]}
