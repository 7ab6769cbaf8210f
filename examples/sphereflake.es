// A sphereflake of polished metal on a dark mirror, seen through a wide lens.
set background #c9d6e3
set raytracer::metal::reflection 0.55
set raytracer::floor::reflection 0.3
set raytracer::max-depth 5
set raytracer::dof [0.25,0.05]

{ y -0.55 s 60 0.1 60 color #1d2733 } box::floor
{ color #f2b134 } flake

rule flake md 5 {
  sphere::metal
  6 * { ry 60 } { rz 80 y 2/3 s 1/3 hue -24 } flake
  3 * { ry 120 } { ry 30 rz 33 y 2/3 s 1/3 hue -24 } flake
}
