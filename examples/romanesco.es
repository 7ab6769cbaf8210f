// A romanesco. Each bud is the whole cone again, turned by the golden angle from the one before.
#input buds 90 (int:20-140)
#input levels 3 (int:1-3)
#input steepness 1.35 (float:0.8-2)
#let golden (180 * (3 - sqrt(5)))
set background #f4f1e6
set maxobjects 10000000

{ color #5f9a1c } head(levels, buds)

// A cone of radius 1 that is covered in `n` buds, which shrink towards its tip.
rule head(level, n) {
  if (level == 0) {
    { y 0.25 s 1.7 } sphere
    { y 0.95 s 0.85 hue -5 b 1.1 } sphere
  } else {
    n as i * { ry golden } bud(level, n, 0.967 ^ i)
    { y 0.2 s 1.3 b 0.6 } sphere
    { y (0.97 * steepness) s (2.2 * 0.967 ^ n) hue -14 b 1.4 } sphere
  }
}

// The bud at this distance from the axis. Those near the tip stand up straighter, and are paler.
rule bud(level, n, r) {
  { x r y (steepness * (1 - r)) rz (lerp(-35, -65, r)) s (0.29 * r)
    hue (-9 * (1 - r)) b (lerp(1.25, 1, r)) } head(level - 1, 0.7 * n)
}
