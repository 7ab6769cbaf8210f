let P = Point();
?tangent(P, Circle(), 3);  # expect error: must be 1 or 2
