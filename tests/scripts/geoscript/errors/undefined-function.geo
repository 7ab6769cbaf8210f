let A, B, C = Point();
let M = middle(A, B);  # expect error: no function `middle`
