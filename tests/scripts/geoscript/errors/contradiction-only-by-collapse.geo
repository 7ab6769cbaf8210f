# Only coinciding points would obey both rules.
let A, B, C = Point();
AB = 2 * BC;
BC = 2 * AB;  # expect error: no figure found: these rules seem to conflict
