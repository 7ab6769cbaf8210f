let A, B = Point();
check AB;  # expect error: expected a rule to check
