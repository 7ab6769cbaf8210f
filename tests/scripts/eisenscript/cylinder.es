// Drawn by polyvm; the original only counts it.
{ s 3 1 1 } cylinder
{ y 2 } cylinder::pipe
// expect /instances count 2
// expect /instances has {"shape":"cylinder","matrix":[3,0,0,-1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"cylinder","class":"pipe","matrix":[1,0,0,0,0,1,0,2,0,0,1,0],"color":[1,0,0,1]}
