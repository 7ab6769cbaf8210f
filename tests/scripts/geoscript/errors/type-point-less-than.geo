let A, B, C = Point();
A < B;  # expect error: a point cannot be compared with a point
