// Each alternative has its own counter.
6 * { z 2 } r
rule r md 3 { { x 1 } r box }
rule r md 4 { { y 1 } r sphere }
// args: --seed 42
// expect /instances count 34
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,0,0,0,1,2],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,0,0,0,1,6],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,3,0,1,0,1,0,0,1,10],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,2,0,1,0,3,0,0,1,6],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,2,0,1,0,3,0,0,1,8],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,4],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,1,0,0,1,2],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,2,0,0,1,12],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,3,0,0,1,2],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,4,0,0,1,8],"color":[1,0,0,1]}
