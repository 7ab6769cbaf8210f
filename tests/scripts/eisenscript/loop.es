// No copy is untransformed.
4 * { x 1 rz 10 h 30 } box
// expect /instances count 4
// expect /instances has {"shape":"box","matrix":[0.98481,-0.17365,0,1.09442,0.17365,0.98481,0,-0.07923,0,0,1,0],"color":[1,0.5,0,1]}
// expect /instances has {"shape":"box","matrix":[0.93969,-0.34202,0,2.18597,0.34202,0.93969,0,0.03279,0,0,1,0],"color":[1,1,0,1]}
// expect /instances has {"shape":"box","matrix":[0.86603,-0.5,0,3.24149,0.5,0.86603,0,0.33266,0,0,1,0],"color":[0.5,1,0,1]}
// expect /instances has {"shape":"box","matrix":[0.76604,-0.64279,0,4.2289,0.64279,0.76604,0,0.81125,0,0,1,0],"color":[0,1,0,1]}
