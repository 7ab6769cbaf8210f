// Curling arms of beads, each a random walk that shrinks as it goes.
#define ARMS 18 (int:6-36)
set background #10202b
set minsize 0.2
set maxobjects 500000

{ s 7 color #0f7f86 } sphere
ARMS * { ry 20 } 5 * { rz 30 } root

rule root { { y 3 color #12a5a0 } arm }

rule arm w 14 { sphere { y 0.3 rx 4 s 0.978 hue -1.6 y 0.3 } arm }
rule arm { sphere { y 0.3 ry 100 s 0.978 hue -1.6 y 0.3 } arm }
