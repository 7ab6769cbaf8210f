// The copies are alike.
set maxdepth 10
3 * { z 2 } copy
rule copy { set seed initial { color random } r }
rule r { { x 1 } r box }
rule r { { y 1 } r sphere }
// args: --seed 42
// expect /instances count 21
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,0,0,0,1,2],"color":[0.3,1,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,0,0,0,1,4],"color":[1,0,0.2,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,3,0,0,1,2],"color":[0.3,1,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,3,0,0,1,4],"color":[1,0,0.2,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,3,0,0,1,6],"color":[0.5,0,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,4,0,0,1,2],"color":[0.3,1,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,4,0,0,1,4],"color":[1,0,0.2,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,4,0,0,1,2],"color":[0.3,1,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,4,0,0,1,4],"color":[1,0,0.2,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,4,0,0,1,6],"color":[0.5,0,1,1]}
