//! Axis-aligned bounding boxes.

use glam::{BVec3, DAffine3, DVec3};

/// A box along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub low: DVec3,
    pub high: DVec3,
}

impl Bounds {
    /// The bounds of some points, if there are any.
    pub fn around(points: impl IntoIterator<Item = DVec3>) -> Option<Self> {
        points
            .into_iter()
            .map(|point| Self {
                low: point,
                high: point,
            })
            .reduce(Self::union)
    }

    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    /// The bounds of this box under `transform`.
    #[must_use]
    pub fn placed(self, transform: DAffine3) -> Self {
        let corner = |k: u8| {
            DVec3::select(
                BVec3::new(k & 1 != 0, k & 2 != 0, k & 4 != 0),
                self.high,
                self.low,
            )
        };
        Self::around((0..8).map(|k| transform.transform_point3(corner(k)))).unwrap_or(self)
    }

    /// Whether a mesh file could hold these coordinates.
    pub fn is_sane(self) -> bool {
        self.low.as_vec3().is_finite() && self.high.as_vec3().is_finite()
    }

    pub fn size(self) -> DVec3 {
        self.high - self.low
    }

    pub(crate) fn center(self) -> DVec3 {
        self.low.midpoint(self.high)
    }
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [low, high] =
            [self.low, self.high].map(|corner| crate::text::point(&corner.to_array()));
        write!(f, "{low} to {high}")
    }
}
