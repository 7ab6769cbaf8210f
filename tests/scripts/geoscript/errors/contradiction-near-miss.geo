let A, B, C = Point();
AB, BC, AC = 3, 4, 5.001;
angle(ABC) = degrees(90);  # expect error: no figure found: these rules seem to conflict
