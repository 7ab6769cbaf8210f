let a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x, y = polygon(1000);
let z = polygon(1000);  # expect error: past the limit of 50000 unknowns
