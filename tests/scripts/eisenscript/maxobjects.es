// The last generation completes.
set maxobjects 10
r
rule r { 3 * { y 1 } box { x 1 } p }
rule p { r }
// expect /instances count 12
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,1,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,2,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,1,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,2,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,3,0,0,1,0],"color":[1,0,0,1]}
