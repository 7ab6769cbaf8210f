// Only the start rule runs.
set md 1
box
// expect /instances count 0
