// Rounded to 2 decimals, clamped, and valid on earlier lines.
COUNT * { x STEP } box
#define STEP 0.987 (float:0-1)
#define COUNT 200 (int:1-4)
// expect /instances count 4
// expect /instances has {"shape":"box","matrix":[1,0,0,0.99,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,1.98,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,2.97,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
// expect /instances has {"shape":"box","matrix":[1,0,0,3.96,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
