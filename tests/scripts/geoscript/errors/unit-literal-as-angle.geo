let A, B, C = Point();

angle(ABC) = 60;  # expect error: the units differ: an angle against a bare number
