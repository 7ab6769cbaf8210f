// A tree in blossom. Each seed grows another: try --seed 2, --seed 3, ...
#define SPREAD 27 (int:10-50)
set background #e8f0f6
set minsize 0.075
set colorpool list:#f7b7c8,#f48fb1,#fde4ec,#ffffff,#ec6f9b

4 * { color #5b4636 y 0.8 } wood
{ color #5b4636 y 4 } limb

rule wood { { s 0.9 1 0.9 rz 90 } cylinder }

rule limb w 5 { wood { y 0.4 rz 6 ry 40 s 0.96 y 0.4 } limb }
rule limb w 5 { wood { y 0.4 rx 8 ry 25 s 0.96 y 0.4 } limb }
rule limb w 3 {
  wood
  { y 0.4 ry 70 rz SPREAD s 0.84 y 0.4 } fork
  { y 0.4 ry 70 rz -SPREAD s 0.8 y 0.4 } fork
}

rule fork { shoot }
rule shoot md 7 > blossom { wood { y 0.85 } limb }

rule blossom {
  5 * { ry 72 y 0.5 color random } petal
}
rule petal { { x 1.6 s 2.6 } sphere }
