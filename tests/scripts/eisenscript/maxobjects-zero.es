// 0 is not unlimited.
set maxobjects 0
box
// expect /instances count 0
