let A, B, C = Point();
AB < BC;
BC < CA;
CA < AB;  # expect error: no figure found: these rules seem to conflict
