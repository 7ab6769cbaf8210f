let ABCD = triangle();  # expect error: `ABCD` names 4 points, but the right side is a collection of 3 points
