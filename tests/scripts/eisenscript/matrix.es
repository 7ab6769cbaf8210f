// Row by row, centred.
{ matrix 1 2 3 4 5 6 7 8 10 } box
// expect /instances count 1
// expect /instances has {"shape":"box","matrix":[1,2,3,-2.5,4,5,6,-7,7,8,10,-12],"color":[1,0,0,1]}
