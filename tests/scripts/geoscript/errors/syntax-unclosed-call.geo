let A, B, C = Point();
let M = mid(A, B;  # expect error: expected `,` or `)`, found `;`
AB = 1;
