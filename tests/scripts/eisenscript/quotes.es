// A quoted value is one token.
set template "two words"
box
// expect /instances count 1
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
