// A romanesco. Each bud is the whole cone again, turned by the golden angle from the one before.
#input buds 120 (int:40-160)
#input levels 3 (int:1-3)
#input steepness 1.3 (float:0.8-2)
#let golden (180 * (3 - sqrt(5)))
#let tip 0.07
set background #f4f1e6
set maxobjects 10000000

{ color #69a01e } head(levels, buds)

// A cone of radius 1 that is covered in `n` buds, which shrink towards its tip.
rule head(level, n) {
  if (level == 0) {
    { y 0.1 s 1.8 } sphere
    { y 0.85 s 0.9 hue -4 b 1.08 } sphere
  } else {
    n as i * { ry golden } bud(level, n, tip ^ (i / n))
    7 as i * { } core(0.68 ^ i)
    { y ((1 - tip) * steepness) s (2 * tip) hue -10 b 1.2 } sphere
  }
}

// The bud at this distance from the axis. Those near the tip stand up straighter, and are paler.
rule bud(level, n, r) {
  { x r y (steepness * (1 - r)) rz (lerp(-35, -62, r)) s (3.2 * r / sqrt(n))
    hue (-8 * (1 - r)) b (lerp(1.2, 1, r)) } head(level - 1, 0.5 * n)
}

// Spheres fill the cone, so that no light shows between the buds.
rule core(r) { { y (steepness * (1 - r)) s (1.6 * r) b 0.8 } sphere }
