"""The same model as simplex-gyroid.s3d, through the manifold3d package."""

from math import cos, sin, tau

from manifold3d import Manifold

RADIANS_PER_MM = tau / 10


def gyroid(x: float, y: float, z: float) -> float:
    """Positive inside, which is the other way round from Simplex."""
    x *= RADIANS_PER_MM
    y *= RADIANS_PER_MM
    z *= RADIANS_PER_MM
    return 0.4 - abs(sin(x) * cos(y) + sin(y) * cos(z) + sin(z) * cos(x))


print(round(Manifold.level_set(gyroid, [-20, -20, -20, 20, 20, 20], 0.3).volume()))
