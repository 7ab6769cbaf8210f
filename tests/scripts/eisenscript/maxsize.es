// A skipped rule takes its descendants with it.
set maxsize 10
r
{ s 20 } q
rule r { box { x 1 s 2 } r }
rule q { { s 0.01 } sphere }
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[2,0,0,0.5,0,2,0,-0.5,0,0,2,-0.5],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[4,0,0,1.5,0,4,0,-1.5,0,0,4,-1.5],"color":[1,0,0,1]}
