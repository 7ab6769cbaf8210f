# One circle passes through the midpoints of the sides, the feet of the altitudes,
# and the midpoints between the corners and the orthocentre.
let ABC = triangle();
angle((ABC, BCA, CAB)) < deg(80);
let D, E, F = intersection(perpendicular_through((A, B, C), (BC, CA, AB)) [display = false], (BC, CA, AB)) [display = true];
let H = orthocenter(A, B, C);
let K, L, M = mid((BC, CA, AB));
let P, Q, R = mid(H, (A, B, C));
let k = circumcircle(K, L, M) [style = bold; display_label = false];
?Segment((A, B, C), (D, E, F)) [style = dashed];
