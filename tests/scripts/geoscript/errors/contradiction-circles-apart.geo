let A, B = Point();
AB = 5;
let P = intersection(Circle(A, 1), Circle(B, 2));  # expect error: no figure found: these rules seem to conflict
