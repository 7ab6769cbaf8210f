let A, B, C = Point();
let s = AB + BC * AC;  # expect error: the units differ: a length against a number of unit length^2
