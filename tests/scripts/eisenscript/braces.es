// Braces need no blanks.
2 *{x 1}r
rule r{{y 1}box{z 1}sphere}
// expect /instances count 4
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,1,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,1,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,1,0,1,0,0,0,0,1,1],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,2,0,1,0,0,0,0,1,1],"color":[1,0,0,1]}
