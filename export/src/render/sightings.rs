//! What camera rays saw, as far as their shadows and the denoiser need to know.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16, u32x16};
use glam::Vec3A;

use super::simd::{Vec3x16, Wide3};

/// How far off a surface the rays that leave it start, so that rounding cannot put them inside it.
const CLEARANCE: f32 = 3e-5;

#[derive(Clone, Copy)]
pub(super) struct SurfacePoints<S: Simd> {
    pub point: Vec3x16<S>,
    pub normal: Vec3x16<S>,
}

impl<S: Simd> SurfacePoints<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        let zero = Wide3::splat(simd, Vec3A::ZERO);
        Self {
            point: zero,
            normal: zero,
        }
    }

    /// Where the rays that leave these surfaces start.
    #[inline(always)]
    pub fn lifted(&self) -> Vec3x16<S> {
        let clearance = self.point.length().max(1.0) * CLEARANCE;
        self.normal.mul_add(clearance, self.point)
    }

    #[inline(always)]
    fn replace(&mut self, mask: mask32x16<S>, other: &Self) {
        self.point = self.point.replaced(mask, other.point);
        self.normal = self.normal.replaced(mask, other.normal);
    }
}

/// Where some rays meet the floor.
pub(super) struct FloorHit<S: Simd> {
    pub distances: f32x16<S>,
    pub at: SurfacePoints<S>,
    /// The rays that meet it where a shadow can show.
    pub rays: mask32x16<S>,
}

/// The surfaces that stand for all that each camera ray saw. They differ only where some are
/// clear, and are zero for a ray that saw none.
#[derive(Clone, Copy)]
pub(super) struct Sightings<S: Simd> {
    /// The nearest, which guides the denoiser.
    pub front: SurfacePoints<S>,
    /// One that is chosen by how much each shows. Shadow rays start from it.
    pub shaded: SurfacePoints<S>,
    /// The order of the object that is shaded. Only Phong shading keeps track of it.
    pub objects: u32x16<S>,
    /// The rays that saw a surface, and those that saw only the floor.
    pub rays: mask32x16<S>,
    pub floor_rays: mask32x16<S>,
    /// The rays whose light has noise that the denoiser cannot remove.
    pub noisy_rays: mask32x16<S>,
}

/// The [`Sightings`] of a packet, as its surfaces are shaded in any order.
pub(super) struct SightingsBuilder<S: Simd> {
    pub objects: u32x16<S>,
    /// The surface that shadow rays start from is the last that is exposed by more than this.
    choices: f32x16<S>,
    front: SurfacePoints<S>,
    front_distances: f32x16<S>,
    shaded: SurfacePoints<S>,
    shaded_distances: f32x16<S>,
    floor_rays: mask32x16<S>,
    noisy_rays: mask32x16<S>,
}

impl<S: Simd> SightingsBuilder<S> {
    #[inline(always)]
    pub fn new(choices: f32x16<S>) -> Self {
        let simd = choices.simd;
        Self {
            objects: u32x16::splat(simd, 0),
            choices,
            front: SurfacePoints::zero(simd),
            front_distances: f32x16::splat(simd, f32::INFINITY),
            shaded: SurfacePoints::zero(simd),
            shaded_distances: f32x16::splat(simd, 0.0),
            floor_rays: mask32x16::splat(simd, false),
            noisy_rays: mask32x16::splat(simd, false),
        }
    }

    /// Takes a surface that each ray sees with the share `exposed` of its light.
    #[inline(always)]
    pub fn add(&mut self, distances: f32x16<S>, surface: &SurfacePoints<S>, exposed: f32x16<S>) {
        let is_front = exposed.simd_gt(0.0) & distances.simd_lt(self.front_distances);
        self.front.replace(is_front, surface);
        self.front_distances = is_front.select(distances, self.front_distances);

        let is_chosen = exposed.simd_gt(self.choices) & distances.simd_gt(self.shaded_distances);
        self.shaded.replace(is_chosen, surface);
        self.shaded_distances = is_chosen.select(distances, self.shaded_distances);
    }

    /// Takes the floor, which must come after all else that a ray sees.
    #[inline(always)]
    pub fn add_floor(&mut self, floor: &FloorHit<S>, exposed: f32x16<S>) {
        let earlier = self.rays();
        let exposed = floor.rays.select(exposed, f32x16::splat(exposed.simd, 0.0));
        self.add(floor.distances, &floor.at, exposed);
        self.floor_rays |= self.rays() & !earlier;
    }

    #[inline(always)]
    pub fn mark_noisy(&mut self, rays: mask32x16<S>) {
        self.noisy_rays |= rays;
    }

    #[inline(always)]
    pub fn finish(self) -> Sightings<S> {
        Sightings {
            front: self.front,
            shaded: self.shaded,
            objects: self.objects,
            rays: self.rays(),
            floor_rays: self.floor_rays,
            noisy_rays: self.noisy_rays,
        }
    }

    /// The rays that have seen a surface so far.
    #[inline(always)]
    fn rays(&self) -> mask32x16<S> {
        self.front_distances.simd_lt(f32::INFINITY)
    }
}
