let ABC = triangle();
let M = mid(AB);
let N = intersection(bisector(AB), AB);
[weight = 2] AB = 3 [label = "z"];
# expect stderr: `M` and `N` coincide
# expect stderr: the property `weight` has no effect here
# expect stderr: the property `label` has no effect here
