// Points are reported in world space.
Triangle[0,0,0;1,0,0;0.5,1,-0.5]
{ x 2 rz 45 s 2 } triangle[0, 0, 0; 1, 0, 0; 0, 1, 1]
// expect /instances count 2
// expect /instances has {"shape":"triangle","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1],"points":[0,0,0,1,0,0,0.5,1,-0.5]}
// expect /instances has {"shape":"triangle","matrix":[1.41421,-1.41421,0,2.5,1.41421,1.41421,0,-0.91421,0,0,2,-0.5],"color":[1,0,0,1],"points":[2.5,-0.91421,-0.5,3.91421,0.5,-0.5,1.08579,0.5,1.5]}
