// Each step acts in the frame left by the one before.
{ x 2 rz 90 } box
{ rz 90 x 2 } box
{ s 2 x 1 } box
{ s 1 3 1 rz 30 } r
rule r { { rx 10 y 1 } box }
// expect /instances count 4
// expect /instances has {"shape":"box","matrix":[0,-1,0,3,1,0,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0,-1,0,1,1,0,0,2,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[2,0,0,1.5,0,2,0,-0.5,0,0,2,-0.5],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.86603,-0.4924,0.08682,-0.22263,1.5,2.55861,-0.45115,1.25488,0,0.17365,0.98481,0.09442],"color":[1,0,0,1]}
