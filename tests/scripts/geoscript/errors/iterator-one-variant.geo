let A, B, C = Point();
$1(AB) = BC;  # expect error: an iterator needs two variants or more
