//! The weights of the cross-bilateral filter that smooths the noise of shadows.
//!
//! A pixel's exposure becomes the average over the neighbours that show the same surface: those
//! that face the same way and lie in the same plane. Colours and edges are not filtered at all.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::sightings::SurfacePoints;
use super::simd::Vec3x16;

/// A neighbour counts for nothing once the cosine between the normals has fallen to this.
const LEAST_COSINE: f32 = 0.8;

/// A neighbour counts for nothing once the square of its distance from the plane, in pixels, has
/// risen to this.
const MAX_SQUARED_STEP: f32 = 2.0;

/// The surfaces of sixteen pixels, to compare those of their neighbours with.
pub(super) struct SurfaceFilter<S: Simd> {
    surface: SurfacePoints<S>,
    /// The normal, scaled so that it measures a step in pixels.
    normal_in_pixels: Vec3x16<S>,
}

impl<S: Simd> SurfaceFilter<S> {
    #[inline(always)]
    pub fn new(surface: &SurfacePoints<S>, pixel_sizes: f32x16<S>) -> Self {
        Self {
            surface: *surface,
            normal_in_pixels: surface.normal * pixel_sizes.max(f32::MIN_POSITIVE).recip(),
        }
    }

    /// How much a neighbour of each pixel counts, from 0 to 1.
    #[inline(always)]
    pub fn weight(&self, neighbour: &SurfacePoints<S>) -> f32x16<S> {
        let cosine = neighbour.normal.dot(self.surface.normal);
        let step = (neighbour.point - self.surface.point).dot(self.normal_in_pixels);
        let by_angle = (cosine - LEAST_COSINE) * (1.0 - LEAST_COSINE).recip();
        let by_step = (step * step).mul_add(-MAX_SQUARED_STEP.recip(), 1.0);
        by_angle.max(0.0) * by_step.max(0.0)
    }
}
