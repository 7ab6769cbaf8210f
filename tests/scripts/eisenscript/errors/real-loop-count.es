box
2.5 * { x 1 } box  // expect error: expected a whole number, up to 2147483647, for the number of copies, found `2.5`
