// Operators on either side of a colour count; a second colour replaces all.
{ b 0.5 h 30 color red } box
{ x 1 color red b 0.5 h 30 } box
{ x 2 color red b 0.5 color blue } box
{ x 3 a 0.5 } r
rule r { { color green } box }
// expect /instances count 4
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[0.5,0.25,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[0.5,0.25,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[0,0,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[0,0.50196,0,1]}
