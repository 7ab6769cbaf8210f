let A, B, C = Point();
# D does not exist.
AB = CD;  # expect error: no variable `D`
