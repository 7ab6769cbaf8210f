"""The same model as csg-bins.s3d, through the manifold3d package."""
from manifold3d import Manifold, OpType


def union(solids: list[Manifold]) -> Manifold:
    return Manifold.batch_boolean(solids, OpType.Add)


def slab(side: float, radius: float, low: float, high: float) -> Manifold:
    reach = side / 2 - radius
    return union([Manifold.cylinder(high - low, radius, radius, 48).translate((reach, reach, low)).rotate((0, 0, 90 * i)) for i in range(4)]).hull()


def foot() -> Manifold:
    lower = (slab(35.6, 0.8, 0, 0.1) + slab(37.2, 1.6, 0.8, 2.7)).hull()
    upper = (slab(37.2, 1.6, 2.6, 2.65) + slab(41.5, 3.75, 4.75, 5)).hull()
    holes = [(Manifold.cylinder(3.4, 3.25, 3.25, 48) + Manifold.cylinder(5.5, 1.5, 1.5, 32)).translate((13, 13, -1)).rotate((0, 0, 90 * i)) for i in range(4)]
    return lower + upper - union(holes)


def pocket() -> Manifold:
    return union([Manifold.sphere(4, 32).translate((15.5, 15.5, 11 + 40 * (i // 4))).rotate((0, 0, 90 * i)) for i in range(8)]).hull()


body = Manifold.cube((7 * 42, 6 * 42, 30)).translate((-21, -21, 4.9))
pockets = []
for x in range(7):
    for y in range(6):
        body = body + foot().translate((42 * x, 42 * y, 0))
        pockets.append(pocket().translate((42 * x, 42 * y, 0)))
model = body - union(pockets)
print(int(model.volume()))
