// The preprocessor does not see comments.
/*
#define D 3
*/
#define E 2 // swallows the rest of a line
{ x D y E z 9
} box
// expect /instances count 1
// expect /instances has {"shape":"box","matrix":[1,0,0,3,0,1,0,2,0,0,1,0],"color":[1,0,0,1]}
