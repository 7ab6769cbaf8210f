#define Q QQ
{ x Q } box  // expect error: expanding `Q` makes this line longer than the limit of 1 MiB
