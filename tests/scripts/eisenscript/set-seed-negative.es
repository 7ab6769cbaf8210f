// Seeds are taken modulo 2^32.
set seed -3
set maxdepth 14
r
rule r { { x 1 } r box }
rule r { { y 1 } r sphere }
// args: --seed 42
// expect /instances count 12
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,1,0,1,0,1,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,1,0,1,0,2,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,1,0,1,0,3,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,3,0,1,0,4,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,4,0,1,0,5,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,4,0,1,0,6,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,4,0,1,0,7,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,1,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,4,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,4,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,5,0,0,1,0],"color":[1,0,0,1]}
