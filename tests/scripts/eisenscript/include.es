// The included file shares its defines.
#include "lib/parts.es"
COUNT * { x 2 } part
// expect /instances count 6
// expect /instances has {"shape":"box","matrix":[1,0,0,2,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,4,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,6,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,2,0,1,0,1,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,4,0,1,0,1,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"sphere","matrix":[1,0,0,6,0,1,0,1,0,0,1,0],"color":[1,0,0,1]}
