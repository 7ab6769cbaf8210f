box
set maxdepth 1.5  // expect error: `set maxdepth` takes a whole number up to 2147483647, not `1.5`
