// An absolute colour is not clamped or wrapped until the next list.
{ color gray b 4 } r
{ x 2 color red h -30 } r
{ x 4 color red h -90 } r
rule r { box { y 1 b 0.5 } box }
// expect /instances count 6
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,1,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,1,0,0,1,0],"color":[1,1,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,1,0,0,1,0],"color":[0.5,0,0.25,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,0,0,0,1,0],"color":[0,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,1,0,0,1,0],"color":[0.25,0,0.5,1]}
