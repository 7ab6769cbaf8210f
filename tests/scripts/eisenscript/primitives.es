// The matrix is reported unchanged for every shape.
{ s 1 2 3 } sphere
{ x 1 } grid
{ x 2 } line
{ x 3 } dot
template
template::union-begin
// expect /instances count 4
// expect /instances has {"shape":"sphere","matrix":[1,0,0,0,0,2,0,-0.5,0,0,3,-1],"color":[1,0,0,1]}
// expect /instances has {"shape":"grid","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"line","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
