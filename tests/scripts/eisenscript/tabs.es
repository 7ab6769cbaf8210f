// A tab separates tokens.
{	x	1	y	2	}	box
// expect /instances count 1
// expect /instances has {"shape":"box","matrix":[1,0,0,1,0,1,0,2,0,0,1,0],"color":[1,0,0,1]}
