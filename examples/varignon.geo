# Varignon: the midpoints of the sides of any quadrilateral are the corners of a parallelogram.
let ABCD = convex(4);
let K, L, M, N = mid((AB, BC, CD, DA));
?Segment((K, L, M, N), (L, M, N, K)) [style = bold];
?Segment((A, B), (C, D)) [style = dashed];
