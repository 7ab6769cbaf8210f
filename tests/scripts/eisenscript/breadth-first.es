// Choices are drawn generation by generation.
set maxdepth 7
r
rule r { { x 1 rz 20 } r { y 1 rx 20 } q box }
rule r { { z 1 } r sphere }
rule q { r }
// args: --seed 42
// expect /instances count 5
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,0,0,0,1,1],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,0,0,0,1,2],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,3],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.93969,-0.34202,0,1.20116,0.34202,0.93969,0,-0.14086,0,0,1,3],"color":[1,0,0,1]}
