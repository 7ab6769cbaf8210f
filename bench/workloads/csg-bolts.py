"""The same model as csg-bolts.s3d, through the manifold3d package."""
from math import cos, radians, sin

from manifold3d import CrossSection, Manifold, OpType


def thread(diameter: float, pitch: float, turns: int) -> Manifold:
    return CrossSection.circle(diameter / 2 - 0.3 * pitch, 48).translate((0.3 * pitch, 0)).extrude(pitch * turns, 24 * turns, 360.0 * turns)


def knob(radius: float, height: float) -> Manifold:
    star = CrossSection([[tuple(f(radians(7.5 * i)) * (radius - 0.8 * (i % 2)) for f in (cos, sin)) for i in range(48)]])
    return star.extrude(height, 12, 45.0) ^ star.extrude(height, 12, -45.0).rotate((0, 0, 1))


def pair(diameter: float) -> Manifold:
    pitch = diameter / 6
    length = 16 * pitch
    tip = Manifold.cylinder(length, diameter / 2 - pitch + length, diameter / 2 - pitch, 48)
    bolt = knob(diameter, 6) + (thread(diameter, pitch, 16) ^ tip).translate((0, 0, 5.5))
    nut = Manifold.cylinder(5 * pitch, diameter, diameter, 6) - thread(diameter + 0.5, pitch, 7).translate((0, 0, -pitch))
    return bolt + nut.translate((0, 30, 0))


model = Manifold.batch_boolean([pair(6 + 2 * i).translate((30 * i, 0, 0)) for i in range(4)], OpType.Add)
print(int(model.volume()))
