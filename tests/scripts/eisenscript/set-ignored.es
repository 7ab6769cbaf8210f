// Settings that leave the instances alone.
set translation [1 -2 -20]
set rotation [0 1 0 -1 0 0 0 0 1]
set pivot [0 0 0]
set scale 0.5
set perspective-angle 30
set raytracer::light [0,0,1]
set recursion 8
set opengl foo
box
// expect /instances count 1
// expect /instances has {"shape":"box","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
