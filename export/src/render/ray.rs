//! Rays, singly and in packets.
//!
//! Distances along a ray are counted in lengths of its direction, so a transform leaves them as
//! they are.

use fearless_simd::Simd;
use glam::{Affine3A, Vec3A};

use super::simd::Vec3x16;

#[derive(Clone, Copy)]
pub(super) struct Ray {
    pub origin: Vec3A,
    pub direction: Vec3A,
}

impl Ray {
    /// One of sixteen rays.
    #[inline(always)]
    pub fn in_lane<S: Simd>(origins: &Vec3x16<S>, directions: &Vec3x16<S>, lane: usize) -> Self {
        Self {
            origin: origins.lane(lane),
            direction: directions.lane(lane),
        }
    }

    #[inline(always)]
    pub fn transformed(&self, transform: &Affine3A) -> Self {
        Self {
            origin: transform.transform_point3a(self.origin),
            direction: transform.transform_vector3a(self.direction),
        }
    }
}

/// Rays from one point in nearly the same direction, as a camera sends through a tile of pixels.
#[derive(Clone, Copy)]
pub(super) struct Packet<S: Simd> {
    pub origin: Vec3A,
    pub directions: Vec3x16<S>,
}

impl<S: Simd> Packet<S> {
    #[inline(always)]
    pub fn transformed(&self, transform: &Affine3A) -> Self {
        Self {
            origin: transform.transform_point3a(self.origin),
            directions: self.directions.transformed(&transform.matrix3),
        }
    }
}
