// The original hangs on this.
set recursion depth
set minsize 0.3
r
rule r { { x 1 s 0.5 } r box }
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[0.25,0,0,1.875,0,0.25,0,0.375,0,0,0.25,0.375],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.5,0,0,1.25,0,0.5,0,0.25,0,0,0.5,0.25],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
