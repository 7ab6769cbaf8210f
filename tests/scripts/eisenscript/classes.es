// Classes.
set raytracer::shiny::reflection 0.3
box::shiny
{ x 1 } box
{ x 2 } sphere::shiny
{ x 3 } box::matte
// expect /instances count 4
// expect /instances has {"shape":"box","class":"shiny","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","class":"shiny","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","class":"matte","matrix":[1,0,0,3,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
