let A, B, C = Point();
let k = bisector(A);  # expect error: `bisector` cannot take a point
