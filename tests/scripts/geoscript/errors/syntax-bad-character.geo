let A, B, C = Point();
AB = 3 % 2;  # expect error: the character `%` has no meaning here
