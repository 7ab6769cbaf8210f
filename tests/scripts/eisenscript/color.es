// Colours pass through whole-number HSV.
{ color #123456 } box
{ x 1 c #f80 } box
{ x 2 color skyblue } box
{ x 3 color darkgrey } box
{ x 4 color #80ff0001 } box
{ x 5 color transparent } box
// expect /instances count 6
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[0.0701,0.20368,0.33726,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0.53333,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[0.52764,0.80996,0.92157,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[0.66275,0.66275,0.66275,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,0,0,0,1,0],"color":[1,0,0.01667,0.50196]}
// expect /instances has {"shape":"box","matrix":[1,0,0,5,0,1,0,0,0,0,1,0],"color":[0,0,0,0]}
