// A sphereflake of chrome and coral on polished tiles, with the distance out of focus.
set background #4f86c6
set rotation [0.94 0 -0.342 -0.1 0.956 -0.275 0.327 0.292 0.899]
set pivot [0.5 0.5 0.5]
set scale 3.9
set raytracer::chrome::reflection 0.8
set raytracer::tile::reflection 0.1
set raytracer::max-depth 4
set raytracer::dof [0.255,0.07]

{ x -20 y -0.55 z -20 s 0.5 0.1 0.5 } floor
{ color #223 } flake

rule floor { 40 * { x 2 } 40 * { z 2 } tiles }
rule tiles {
  { color #f4ead8 } box::tile
  { color #f4ead8 x 1 z 1 } box::tile
  { color #0b3550 x 1 } box::tile
  { color #0b3550 z 1 } box::tile
}

rule flake md 3 > bead {
  sphere::chrome
  6 * { ry 60 } { rz 85 y 2/3 s 1/3 } flake
  3 * { ry 120 } { ry 30 rz 35 y 2/3 s 1/3 } flake
}
rule bead { { color #ff5a36 } sphere }
