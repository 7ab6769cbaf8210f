//! Axis-aligned bounding boxes.

use std::fmt;

use glam::{BVec3, DAffine3, DVec3};

use crate::text;

/// An axis-aligned bounding box (AABB), given by its lowest and highest corners.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub low: DVec3,
    pub high: DVec3,
}

impl Bounds {
    pub const UNIT_CUBE: Self = Self {
        low: DVec3::ZERO,
        high: DVec3::ONE,
    };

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
        let corners = (0..8u8).map(|k| {
            let is_high = BVec3::new(k & 1 != 0, k & 2 != 0, k & 4 != 0);
            transform.transform_point3(DVec3::select(is_high, self.high, self.low))
        });
        Self::around(corners).unwrap_or(self)
    }

    /// This box with each side moved outwards by `distance`.
    #[must_use]
    pub(crate) fn grown(self, distance: f64) -> Self {
        Self {
            low: self.low - distance,
            high: self.high + distance,
        }
    }

    /// Whether all of `other` lies in this box.
    pub(crate) fn contains(self, other: Self) -> bool {
        self.low.cmple(other.low).all() && other.high.cmple(self.high).all()
    }

    /// Whether the two boxes have a point in common.
    pub(crate) fn meets(self, other: Self) -> bool {
        self.low.cmple(other.high).all() && other.low.cmple(self.high).all()
    }

    /// Whether the coordinates are finite in single precision, which is what mesh files store.
    pub fn fits_f32(self) -> bool {
        self.low.as_vec3().is_finite() && self.high.as_vec3().is_finite()
    }

    pub fn size(self) -> DVec3 {
        self.high - self.low
    }

    pub(crate) fn center(self) -> DVec3 {
        self.low.midpoint(self.high)
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let low = text::point(&self.low.to_array());
        let high = text::point(&self.high.to_array());
        write!(f, "{low} to {high}")
    }
}
