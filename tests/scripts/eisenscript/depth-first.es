// Choices in depth-first order; maxobjects is exact.
set recursion depth
set maxobjects 23
t
rule t md 6 { leaf { x 1 rz 20 } t { y 1 rx 20 } t }
rule leaf { box }
rule leaf { sphere }
// args: --seed 42
// expect /instances count 23
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.5,-0.86603,0,3.38875,0.86603,0.5,0,0.8018,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.93969,-0.32139,0.11698,0.79034,0.34202,0.88302,-0.32139,0.98787,0,0.34202,0.93969,-0.14086],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.19151,-0.9745,0.11698,3.71703,0.93573,0.14531,-0.32139,2.85489,0.2962,0.17101,0.93969,0.13337],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[0.51326,-0.75894,0.40072,1.94303,0.8296,0.31913,-0.45817,2.51643,0.21985,0.5676,0.79341,0.08855],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[0.93969,-0.34202,0,1.20116,0.34202,0.93969,0,-0.14086,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[0.76604,-0.64279,0,2.37806,0.64279,0.76604,0,0.1376,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[0.7731,-0.6234,0.11698,1.96434,0.6234,0.71279,-0.32139,1.27431,0.11698,0.32139,0.93969,-0.18903],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[0.51326,-0.85023,0.11698,2.98077,0.8296,0.45659,-0.32139,1.92272,0.21985,0.262,0.93969,-0.09379],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[0.7731,-0.5458,0.32314,1.19905,0.6234,0.55988,-0.5458,2.17576,0.11698,0.6234,0.7731,0.06465],"color":[1,0,0,1]}
