"""The same model as csg-grille.s3d, through the manifold3d package."""
from manifold3d import CrossSection, JoinType, Manifold, OpType


def union(solids: list[Manifold]) -> Manifold:
    return Manifold.batch_boolean(solids, OpType.Add)


def offset(shape: CrossSection, delta: float) -> CrossSection:
    return shape.offset(delta, join_type=JoinType.Round, quality=48)


holes = []
for row in range(-20, 21):
    for column in range(-24, 25):
        x, y = 4.0 * column + 2 * (abs(row) % 2), 3.5 * row
        if (x / 92) ** 2 + (y / 64) ** 2 < 1:
            holes.append(Manifold.cylinder(5, 1.8, 1.8, 6).rotate((0, 0, 30)).translate((x, y, -1)))
outline = offset(CrossSection.square((190, 134), True), 6)
rim = (outline - offset(outline, -2)).extrude(8)
screws = []
for i in range(4):
    screw = Manifold.cylinder(5, 2.2, 2.2, 48).translate((0, 0, -1)) + Manifold.cylinder(2.5, 2.2, 4.4, 48).translate((0, 0, 1))
    screws.append(screw.translate((176 * (i % 2) - 88, 120 * (i // 2) - 60, 0)))
model = outline.extrude(3) + rim - union(holes) - union(screws)
print(int(model.volume()))
