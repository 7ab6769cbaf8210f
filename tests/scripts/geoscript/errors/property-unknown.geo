let A, B, C = Point();
?Segment(AB) [colour = red];  # expect error: no property `colour`
