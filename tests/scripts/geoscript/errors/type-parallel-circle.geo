let A, B = Point();
AB parallel Circle(A, B);  # expect error: a collection of 2 points cannot be parallel to a circle
