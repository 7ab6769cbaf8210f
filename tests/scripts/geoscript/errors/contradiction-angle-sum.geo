let A, B, C = Point();
angle(ABC) = degrees(100);
angle(BCA) = degrees(90);  # expect error: no figure found: these rules seem to conflict
