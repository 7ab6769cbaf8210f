#define A 1
/* two
   lines */
#define B oops

{ x A } box
{ x B } box
// expect error at 7: expected a number, found `oops`
