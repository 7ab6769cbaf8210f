// A fallback may be a rule or a primitive.
p q
rule p md 2 > leaf { box { x 1 } p }
rule leaf { { s 0.5 } dot }
rule q md 2 > sphere { { y 1 } q }
// expect /instances count 4
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,2,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[0.5,0,0,2.25,0,0.5,0,0.25,0,0,0.5,0.25],"color":[1,0,0,1]}
