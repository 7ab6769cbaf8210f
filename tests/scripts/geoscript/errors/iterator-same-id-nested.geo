let A, B, C, D = Point();
$1(AB, $1(BC, CD)) = 2;  # expect error: this iterator is inside another of the same id, 1
