// Odd but legal names.
my-rule.2 _a end
rule my-rule.2 { box }
rule _a { sphere }
rule end { dot }
// expect /instances count 3
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
