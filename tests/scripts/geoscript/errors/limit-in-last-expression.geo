let p = polygon(1000);
let q = polygon(1000);  # expect error: past the limit of 2000 unknowns
