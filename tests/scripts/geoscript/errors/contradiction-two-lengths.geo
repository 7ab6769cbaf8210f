let A, B, C = Point();
AC = 5;
AB = 3;
AB = 4;  # expect error: no figure found: these rules seem to conflict
