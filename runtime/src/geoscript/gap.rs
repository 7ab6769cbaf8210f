//! The lengths in a figure that should not be small, and their gradients.

use glam::DVec2;

/// A length in the figure that should not be small. The indices are those of layout points.
#[derive(Clone, Copy)]
pub(super) enum Gap {
    /// The distance between two points.
    Separation([usize; 2]),
    /// The smallest height of a triangle.
    Height([usize; 3]),
    /// The difference between the distances from the first point to the other two.
    Asymmetry([usize; 3]),
}

impl Gap {
    pub fn corners(&self) -> &[usize] {
        match self {
            Self::Separation(corners) => corners,
            Self::Height(corners) | Self::Asymmetry(corners) => corners,
        }
    }

    /// A test that needs no square root. Most goals are separations that are met, and end here.
    pub fn is_clearly_wider_than(self, width: f64, positions: &[DVec2]) -> bool {
        match self {
            Self::Separation([a, b]) => {
                positions[a].distance_squared(positions[b]) >= width * width
            }
            Self::Height(_) | Self::Asymmetry(_) => false,
        }
    }

    /// The gap's width, and the gradient of that by the position of each corner.
    pub fn width_and_gradient(self, positions: &[DVec2]) -> (f64, [DVec2; 3]) {
        match self {
            Self::Separation([a, b]) => {
                let (direction, distance) = (positions[b] - positions[a]).normalize_and_length();
                (distance, [-direction, direction, DVec2::ZERO])
            }
            Self::Asymmetry([apex, a, b]) => {
                let (to_a, distance_a) = (positions[a] - positions[apex]).normalize_and_length();
                let (to_b, distance_b) = (positions[b] - positions[apex]).normalize_and_length();
                let difference = distance_a - distance_b;
                let gradient = [to_b - to_a, to_a, -to_b].map(|part| part * difference.signum());
                (difference.abs(), gradient)
            }
            Self::Height(corners) => smallest_height(corners.map(|corner| positions[corner])),
        }
    }
}

/// A triangle's height over its longest side, and the gradient of that at each corner.
fn smallest_height(corners: [DVec2; 3]) -> (f64, [DVec2; 3]) {
    let side_opposite = |apex: usize| corners[(apex + 2) % 3] - corners[(apex + 1) % 3];
    let squared_length = |apex: usize| side_opposite(apex).length_squared();
    let apex = (0..3)
        .max_by(|&a, &b| squared_length(a).total_cmp(&squared_length(b)))
        .unwrap_or(0);

    let base = side_opposite(apex);
    let normal = base.perp().normalize_or_zero();
    let offset = corners[apex] - corners[(apex + 1) % 3];
    let signed_height = normal.dot(offset);

    // Raising the apex adds to the height in full. Raising an end of the base takes away from it,
    // the more so the nearer that end is to the foot of the height.
    let foot = offset.dot(base) / base.length_squared();
    let mut gradient =
        [1.0, foot - 1.0, -foot].map(|share| normal * signed_height.signum() * share);
    gradient.rotate_right(apex);
    (signed_height.abs(), gradient)
}
