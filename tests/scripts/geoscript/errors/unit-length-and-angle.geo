let A, B, C = Point();
AB = angle(ABC);  # expect error: the units differ: a length against an angle
