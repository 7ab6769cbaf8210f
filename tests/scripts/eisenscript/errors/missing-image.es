box
set colorpool image:missing.png  // expect error: cannot read the image `missing.png`: No such file or directory (os error 2)
