let A, B, C = Point();
Circle(A, 1) = Circle(B, 1);  # expect error: a circle cannot be compared with a circle
