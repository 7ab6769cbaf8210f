// A rule may be named after a primitive that the original lacks.
tube point
rule tube { box }
rule point { sphere }
// expect /instances count 2
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
