// Towers of tinted glass on a plinth. The seed picks their heights and colours.
set background #dfe5ec
set colorpool list:#2a9d8f,#3a86c8,#e9c46a,#f4a261,#e76f51

{ x 4.9 y -0.3 z 4.9 s 9.6 0.3 9.6 color #fff } box
6 * { x 1.4 } 6 * { z 1.4 } lot

rule lot { { color random s 1 0.3 1 } storey }

rule storey w 7 md 22 {
  { a 0.75 s 1 0.85 1 } box
  { y -0.5 s 1.06 0.15 1.06 color #fff } box
  { y 1 ry 4 s 0.985 1 0.985 } storey
}
rule storey { { y -0.5 s 1.06 0.15 1.06 color #fff } box }
