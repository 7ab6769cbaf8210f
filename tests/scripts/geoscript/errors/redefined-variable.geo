let A, B, C = Point();
let B = Point();  # expect error: `B` is defined twice
