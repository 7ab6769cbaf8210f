let A, B, C = Point();
C inside AB;  # expect error: a point cannot lie inside a collection of 2 points
