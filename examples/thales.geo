# Thales: the angle in a semicircle is right.
let A, B, C = Point();
let O = mid(A, B);
let k = Circle(O, dst(OA)) [display_label = false];
C lies_on k;
?Segment((A, B, C), (B, C, A));
