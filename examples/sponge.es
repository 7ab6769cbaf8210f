// The Menger sponge. Try -D LEVELS=5 for 3.2 million boxes.
#define LEVELS 3 (int:1-4)
set maxobjects 100000000
set background #20242c

{ color #e8b04a } sponge

rule sponge md LEVELS > box {
  { s 1/3 z -1 } ring
  { s 1/3 hue -6 } corners
  { s 1/3 z 1 hue -12 } ring
}

rule ring { corners 4 * { rz 90 } edge }
rule corners { 4 * { rz 90 } corner }
rule edge { { x 1 } sponge }
rule corner { { x 1 y 1 } sponge }
