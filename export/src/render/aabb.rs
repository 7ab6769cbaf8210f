//! Axis-aligned bounding boxes in single precision.

use glam::{Affine3A, Mat3A, Vec3A};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Aabb {
    pub min: Vec3A,
    pub max: Vec3A,
}

impl Aabb {
    pub const EMPTY: Self = Self {
        min: Vec3A::INFINITY,
        max: Vec3A::NEG_INFINITY,
    };

    #[inline]
    pub fn around(center: Vec3A, reach: Vec3A) -> Self {
        Self {
            min: center - reach,
            max: center + reach,
        }
    }

    #[inline]
    pub fn point(point: Vec3A) -> Self {
        Self {
            min: point,
            max: point,
        }
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    #[inline]
    pub fn center(self) -> Vec3A {
        (self.min + self.max) * 0.5
    }

    #[inline]
    pub fn size(self) -> Vec3A {
        self.max - self.min
    }

    /// Half the surface area, to which the chance that a random ray meets the box is proportional.
    #[inline]
    pub fn half_area(self) -> f32 {
        let size = self.size();
        size.dot(Vec3A::new(size.y, size.z, size.x))
    }

    /// Whether the builder can work with this box without overflow.
    #[inline]
    pub fn is_traceable(self) -> bool {
        (self.min.length_squared() + self.max.length_squared()).is_finite()
    }

    /// The box around this one under `transform`.
    pub fn transformed(self, transform: &Affine3A) -> Self {
        let half = self.size() * 0.5;
        let reach = Mat3A::abs(&transform.matrix3) * half;
        Self::around(transform.transform_point3a(self.center()), reach)
    }
}
