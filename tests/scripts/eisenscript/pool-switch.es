// A set acts at once, and draws happen when the call is queued.
{ color random } box
set colorpool list:blue
{ x 1 color random } box
set colorpool randomhue
{ x 2 color random } box
// args: --seed 42
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[0.3,1,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[0,0,1,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[1,0,0.2,1]}
