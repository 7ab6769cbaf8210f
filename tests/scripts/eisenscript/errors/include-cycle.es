box
#include "include-cycle.es"
// expect error at 2: `include-cycle.es` includes itself
