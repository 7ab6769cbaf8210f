let check, inside, parallel, pi = 1, 2, 3, 4;
let A1, B1 = Point();
let A1B1 = 7;
check = 1;
check < inside;
let sum = check + inside + parallel + pi + A1B1;
check check < parallel;
# expect /figure/scalars/sum = 17
# expect /figure/checks = [{"line": 7, "holds": true}]
