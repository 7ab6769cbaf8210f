box
3 { x 1 } box  // expect error: expected `*` after the number of copies, found `{`
