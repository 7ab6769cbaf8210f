box
set colorpool image:missing.png  // expect error: cannot read the image `missing.png`: there is no such file
