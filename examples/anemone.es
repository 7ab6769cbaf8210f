// A sea anemone. A wave runs along each arm, once in a loop of the animation.
// polyvm run anemone.es --frames 40 -o anemone.gif
#input SWAY 5
set background #141a26

{ ry (40 * time) } crown
rule crown {
  9 * { ry 40 } { color #ff3d68 rz 22 } arm(time)
  9 * { ry 40 } { color #ffb020 ry 20 y 0.8 rz 4 s 0.7 } arm(time + 0.5)
}

rule arm(phase) md 30 {
  sphere
  { rz (4.5 + SWAY * sind(360 * phase)) y 0.62 s 0.945 hue -4 } arm(phase - 1 / 36)
}
