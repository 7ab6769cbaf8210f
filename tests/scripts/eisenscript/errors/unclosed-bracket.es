// expect error at 3: is never closed
box
set pivot [0 0 0
