# The centres of a shelf bracket's three corners, and of the hole that lightens it. bracket.s3d extrudes them.
let A, B, C = Point();
x(A) = 0;  y(A) = 0;
y(B) = 0;  x(B) = 80;
angle(BAC) = deg(90);
angle(ABC) = deg(35);
y(C) > 0;
let I = incenter(A, B, C);
let r = dst(I, AB);
