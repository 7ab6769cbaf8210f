// A binary tree of 2^23 - 1 boxes. Every call computes its angles from parameters, and no two
// calls of a generation have the same.
set maxobjects 20000000

branch(23, 30, 70)

rule branch(levels, lean, twist) {
  { s 0.2 1 0.2 } box
  if (levels > 1) {
    { y 0.5 rz lean ry twist s 0.78 y 0.5 hue 6 } branch(levels - 1, 0.9 * lean + 2, twist + lean / 7)
    { y 0.5 rz (-lean) ry (twist / 2) s 0.74 y 0.5 b 0.97 } branch(levels - 1, 1.05 * lean, 0.97 * twist)
  }
}
