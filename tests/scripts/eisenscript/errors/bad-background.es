box
set background #12  // expect error: `#12` is not a colour: `#` needs 3, 6 or 8 hexadecimal digits
