let A, B, C, D = Point();
AB, BC = 1, 2, 3;  # expect error: this iterator has 3 variants, but another of its id has 2
