// Size is the length of the transformed diagonal.
set minsize 1
{ s 2 0.01 0.01 } box
{ matrix 5 -5 0 0 5 -5 -5 0 5.1 } sphere
// expect /instances count 1
// expect /instances has {"shape":"box","matrix":[2,0,0,-0.5,0,0.01,0,0.495,0,0,0.01,0.495],"color":[1,0,0,1]}
