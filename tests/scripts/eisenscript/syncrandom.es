// All items of a generation draw the same numbers.
set syncrandom true
set maxdepth 10
3 * { z 2 } r
rule r { { x 1 } r box }
rule r { { y 1 } r sphere }
// args: --seed 42
// expect /instances count 24
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,2],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,4],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,3,0,0,1,2],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,3,0,0,1,4],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,3,0,0,1,6],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,2,0,1,0,0,0,0,1,2],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,2,0,1,0,0,0,0,1,4],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,3,0,1,0,2,0,0,1,2],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,3,0,1,0,2,0,0,1,4],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,3,0,1,0,2,0,0,1,6],"color":[1,0,0,1]}
