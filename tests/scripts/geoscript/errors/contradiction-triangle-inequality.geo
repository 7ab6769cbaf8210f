let A, B, C, D = Point();
AB = 1;
BC = 2;
AC = 4;  # expect error: no figure found: these rules seem to conflict
AD = 2;
