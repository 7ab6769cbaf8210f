let A, B, C = Point();
let PQ = &(A, Line(BC));  # expect error: a collection holds points, but this is a line
