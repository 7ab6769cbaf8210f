// Not centred; the normal is normalised.
{ reflect 1 0 0 } box
{ x 3 reflect 1 2 2 } box
// expect /instances count 2
// expect /instances has {"shape":"box","matrix":[-1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.77778,-0.44444,-0.44444,3,-0.44444,0.11111,-0.88889,0,-0.44444,-0.88889,0.11111,0],"color":[1,0,0,1]}
