// The fallback runs in the same generation and the counter starts again.
set maxdepth 14
p
rule p md 3 > turn { box { x 1 } p }
rule turn { { rz 60 } p }
// expect /instances count 9
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[-0.5,-0.86603,0,5.68301,0.86603,-0.5,0,2.91506,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[-0.5,-0.86603,0,5.18301,0.86603,-0.5,0,3.78109,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[-0.5,-0.86603,0,4.68301,0.86603,-0.5,0,4.64711,0,0,1,0],"color":[1,0,0,1]}
