// Here maxdepth limits alternatives only.
set recursion depth
set maxdepth 3
r p
rule p md 7 { dot { z 1 } p }
rule r { { x 1 } r box }
rule r { { y 1 } r sphere }
// args: --seed 42
// expect /instances count 12
// expect /instances has {"shape":"sphere","matrix":[1,0,0,2,0,1,0,2,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,1,0,1,0,1,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,2,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,0,0,1,0,0,0,0,1,1],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,0,0,1,0,0,0,0,1,2],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,0,0,1,0,0,0,0,1,3],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,0,0,1,0,0,0,0,1,4],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,0,0,1,0,0,0,0,1,5],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,0,0,1,0,0,0,0,1,6],"color":[1,0,0,1]}
