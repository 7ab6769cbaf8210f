// A tree in blossom. Each seed grows another: try --seed 2, --seed 3, ...
#define SPREAD 30 (int:10-50)
set background #e8f0f6
set colorpool list:#f7b7c8,#f48fb1,#fde4ec,#ffffff,#ec6f9b

4 * { color #5b4636 y 0.9 } wood
{ color #5b4636 y 4.1 } crown

rule crown {
  { y 0.4 s 0.85 } bough
  4 * { ry 90 } 1 * { rz 40 s 0.75 y 0.4 } shoot
}

rule wood { { s 0.9 1.15 0.9 rz 90 } cylinder }

rule bough md 3 > fork { wood { y 0.4 rz 5 ry 50 s 0.96 y 0.4 } limb }
rule limb { bough }
rule limb { { rx 9 } bough }
rule limb w 0.5 { wood { y 0.8 s 0.97 } limb }

rule fork md 8 > blossom {
  { s 0.92 } sphere
  { ry 80 rz SPREAD s 0.81 y 0.4 } shoot
  { ry 80 rz -SPREAD s 0.76 y 0.4 } shoot
}
rule shoot { wood { y 0.9 } bough }

rule blossom { 5 * { ry 72 y 0.6 color random } petal }
rule petal { { x 3.2 s 4.2 } sphere }
