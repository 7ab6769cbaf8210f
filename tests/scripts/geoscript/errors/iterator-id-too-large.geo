let A, B, C = Point();
$256(AB, BC) = 2;  # expect error: expected an iterator's id, from 0 to 255, found `256`
