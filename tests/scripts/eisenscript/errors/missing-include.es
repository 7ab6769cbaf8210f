box
#include "missing.es"
// expect error at 2: cannot include `missing.es`: there is no such file
