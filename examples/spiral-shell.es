// A ribbed shell: one ring, repeated along a shrinking spiral.
#define TURN 5 (float:3-8)
#define RIBS 36 (int:12-60)
set background #f4efe6

{ color #d9822b } whorl

rule whorl md 330 {
  ring
  { ry TURN z 0.42 y 0.085 s 0.9915 hue -0.45 sat 0.999 } whorl
}

rule ring {
  RIBS * { rz 10 } rib
}

rule rib {
  { x 3 s 0.3 0.5 0.26 } box
}
