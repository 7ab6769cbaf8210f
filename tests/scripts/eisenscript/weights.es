// Weighted alternatives.
40 * { x 1 } r
rule r w 3 { box }
rule r weight 1/2 { sphere }
rule r { dot }
rule r w 0 { grid }
// args: --seed 42
// expect /instances count 40
// expect /instances has {"shape":"dot","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,4,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,13,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,21,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,23,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,24,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,28,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,5,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,38,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,39,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,40,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,17,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,22,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
