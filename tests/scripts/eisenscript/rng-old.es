// The old generator has one stream for choices and colours.
set rng old
set maxdepth 14
r
rule r { { x 1 color random } r box }
rule r { { y 1 } r sphere }
// args: --seed 42
// expect /instances count 12
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[0,0.18333,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,6,0,1,0,3,0,0,1,0],"color":[0.5,1,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,7,0,1,0,3,0,0,1,0],"color":[0,0.4,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,8,0,1,0,3,0,0,1,0],"color":[0.08333,1,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[1,0,0.51667,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,4,0,1,0,1,0,0,1,0],"color":[0.31667,0,1,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,6,0,1,0,2,0,0,1,0],"color":[0.5,1,0,1]}
