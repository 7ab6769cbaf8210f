// Keywords, names, colours and classes ignore case.
SET Background WHITE
Foo
RULE fOO MD 2 { { X 1 Color RED Hue 40 } FOO Box::Shiny }
// expect /instances count 2
// expect /background = [1,1,1]
// expect /instances has {"shape":"box","class":"shiny","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","class":"shiny","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0.66667,0,1]}
