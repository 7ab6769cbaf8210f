let A, B, C = Point();
A touches BC;  # expect error: no rule `touches`
