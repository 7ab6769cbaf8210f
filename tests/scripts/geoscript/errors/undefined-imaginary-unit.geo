let A, B, C = Point();
let v = vector(AB) * i;  # expect error: no variable `i`
