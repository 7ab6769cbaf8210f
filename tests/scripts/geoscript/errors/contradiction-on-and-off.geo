let A, B, C = Point();
C on AB;
C !on AB;  # expect error: no figure found: these rules seem to conflict
