let A, B, C = Point();
sin(AB) = 0.5;  # expect error: `sin` cannot take a collection of 2 points
