let A, B, C = Point();
let M = mid((AB, BC));  # expect error: the right side has 2 variants, so the left needs as many names, not 1
