box
set pivot [0 0 0  // expect error: this `[` is never closed by `]`
