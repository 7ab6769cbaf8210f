// Nothing at all is a valid program.
// expect /instances count 0
