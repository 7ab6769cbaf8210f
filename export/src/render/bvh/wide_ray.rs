//! One ray, in the form in which it is tested against eight boxes or shapes at once.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, mask32x8};
use glam::Vec3A;

use super::{LEAST_COMPONENT, Node};
use crate::render::ray::Ray;
use crate::render::simd::Vec3x8;

#[derive(Clone, Copy)]
pub(super) struct WideRay<S: Simd> {
    pub origin: Vec3x8<S>,
    pub direction: Vec3x8<S>,
    inverse: Vec3x8<S>,
    /// By axis: the index of the planes of a node that the ray meets first, and last.
    near_planes: [usize; 3],
    far_planes: [usize; 3],
}

impl<S: Simd> WideRay<S> {
    #[inline(always)]
    pub fn new(simd: S, ray: &Ray) -> Self {
        let sizes = ray.direction.abs().max(Vec3A::splat(LEAST_COMPONENT));
        let signs = ray.direction.is_negative_bitmask() as usize;
        let [x, y, z] = [signs & 1, signs >> 1 & 1, signs >> 2 & 1];
        Self {
            origin: Vec3x8::splat(simd, ray.origin),
            direction: Vec3x8::splat(simd, ray.direction),
            inverse: Vec3x8::splat(simd, sizes.copysign(ray.direction).recip()),
            near_planes: [3 * x, 3 * y + 1, 3 * z + 2],
            far_planes: [3 - 3 * x, 4 - 3 * y, 5 - 3 * z],
        }
    }

    /// Where the ray enters each child of `node`, and the children that it meets before `far`.
    #[inline(always)]
    pub fn meets(&self, node: &Node, far: f32x8<S>) -> (f32x8<S>, mask32x8<S>) {
        let entries = self.distances(node, self.near_planes);
        let exits = self.distances(node, self.far_planes);
        let entry = entries.x.max(entries.y).max(entries.z.max(0.0));
        (
            entry,
            entry.simd_le(exits.x.min(exits.y).min(exits.z.min(far))),
        )
    }

    #[inline(always)]
    fn distances(&self, node: &Node, [x, y, z]: [usize; 3]) -> Vec3x8<S> {
        let simd = self.origin.x.simd;
        let planes = Vec3x8 {
            x: f32x8::load_array_ref(simd, &node.planes[x]),
            y: f32x8::load_array_ref(simd, &node.planes[y]),
            z: f32x8::load_array_ref(simd, &node.planes[z]),
        };
        (planes - self.origin).scaled(self.inverse)
    }
}
