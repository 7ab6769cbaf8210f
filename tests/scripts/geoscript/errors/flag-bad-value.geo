@point_inequalities: sometimes  # expect error: `point_inequalities` takes true or false
let A, B, C = Point();
