//! What each ray of a packet sees: the nearest opaque surface, and the clear ones before it.
//!
//! One traversal gathers all the clear surfaces, where tracing on from each would take a traversal
//! for each. They arrive in no exact order, and the order can differ from ray to ray. So they are
//! not composited in turn: each is weighted by the light that all those in front of it let through.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16, u32x16};

use super::{COINCIDENT, FAINT, transparency};
use crate::render::intersect::Spans;

/// A surface, as [`PacketTracer::surface`](super::PacketTracer::surface) knows it.
#[derive(Clone, Copy)]
pub(in crate::render) struct SurfaceId {
    /// The shape's place among the lanes of all the leaves.
    pub(super) shape: u32,
    /// The visit in which it was met, or for a band the triangle.
    pub(super) detail: u32,
}

/// Where each ray meets one clear surface.
pub(in crate::render) struct ClearLayer<S: Simd> {
    /// Infinity for the rays that miss it.
    pub distances: f32x16<S>,
    /// For each ray, the share of light that the layers in front let through. It is zero if the
    /// surface is missed or hidden.
    pub exposed: f32x16<S>,
    pub transparency: f32,
    pub id: SurfaceId,
    order: u32,
    /// The range of the distances at which it is hit.
    nearest: f32,
    furthest: f32,
}

pub(in crate::render) struct Layers<S: Simd> {
    /// For each ray, the range in which a surface can still show.
    pub(super) near: f32x16<S>,
    pub(super) far: f32x16<S>,
    /// For each ray, the nearest opaque surface. Its distance is infinite if there is none.
    pub opaque_distances: f32x16<S>,
    opaque_orders: u32x16<S>,
    opaque_shapes: u32x16<S>,
    opaque_details: u32x16<S>,
    pub clear: Vec<ClearLayer<S>>,
    /// The light that passes all the clear layers so far, and the distance of the furthest.
    passed: f32x16<S>,
    deepest: f32x16<S>,
}

impl<S: Simd> Layers<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = f32x16::splat(simd, 0.0);
        let none = u32x16::splat(simd, 0);
        Self {
            near: zero,
            far: zero,
            opaque_distances: zero,
            opaque_orders: none,
            opaque_shapes: none,
            opaque_details: none,
            clear: Vec::new(),
            passed: zero,
            deepest: zero,
        }
    }

    /// Starts a packet whose rays begin at `near`. Those that are not `active` meet nothing.
    #[inline(always)]
    pub fn reset(&mut self, near: f32x16<S>, active: mask32x16<S>) {
        let simd = near.simd;
        self.near = near;
        self.far = active.select(f32x16::splat(simd, f32::MAX), f32x16::splat(simd, -1.0));
        self.opaque_distances = f32x16::splat(simd, f32::INFINITY);
        self.clear.clear();
        self.passed = f32x16::splat(simd, 1.0);
        self.deepest = f32x16::splat(simd, 0.0);
    }

    #[inline(always)]
    pub(super) fn add(&mut self, spans: Spans<f32x16<S>>, order: u32, id: SurfaceId, alpha: u8) {
        match alpha {
            0 => {}
            u8::MAX => self.add_opaque(spans, order, id),
            _ => self.add_clear(spans, order, id, alpha),
        }
    }

    #[inline(always)]
    pub(super) fn add_opaque(&mut self, spans: Spans<f32x16<S>>, order: u32, id: SurfaceId) {
        let simd = self.far.simd;
        let distances = spans.opaque_distance(self.near);
        let orders = u32x16::splat(simd, order);
        let wins = distances.simd_lt(self.far)
            & is_in_front(
                distances,
                self.opaque_distances,
                orders.simd_gt(self.opaque_orders),
            );
        self.opaque_distances = wins.select(distances, self.opaque_distances);
        self.opaque_orders = wins.select(orders, self.opaque_orders);
        self.opaque_shapes = wins.select(u32x16::splat(simd, id.shape), self.opaque_shapes);
        self.opaque_details = wins.select(u32x16::splat(simd, id.detail), self.opaque_details);
        self.far = self.far.min(distances * (1.0 + COINCIDENT));
    }

    #[inline(always)]
    fn add_clear(&mut self, spans: Spans<f32x16<S>>, order: u32, id: SurfaceId, alpha: u8) {
        let simd = self.far.simd;
        let distances = spans.clear_distance(self.near);
        let is_hit = distances.simd_lt(self.far);
        if !is_hit.any_true() {
            return;
        }
        let zero = f32x16::splat(simd, 0.0);
        let distances = is_hit.select(distances, f32x16::splat(simd, f32::INFINITY));
        let finite = is_hit.select(distances, zero);
        self.clear.push(ClearLayer {
            distances,
            exposed: zero,
            transparency: transparency(alpha),
            id,
            order,
            nearest: distances.reduce_min(),
            furthest: finite.reduce_max(),
        });

        // Once the layers so far let too little through, nothing behind them all can show.
        self.passed = is_hit.select(self.passed * transparency(alpha), self.passed);
        self.deepest = self.deepest.max(finite);
        let behind_all = self.far.min(self.deepest * (1.0 + COINCIDENT));
        self.far = self.passed.simd_lt(FAINT).select(behind_all, self.far);
    }

    /// Works out how exposed each clear layer is. Returns the share of light that passes them all,
    /// which is zero where it is too faint to follow.
    #[inline(always)]
    pub fn weigh(&mut self) -> f32x16<S> {
        let simd = self.far.simd;
        let zero = f32x16::splat(simd, 0.0);
        let mut remaining = f32x16::splat(simd, 1.0);
        self.clear
            .sort_unstable_by(|a, b| a.nearest.total_cmp(&b.nearest));

        // The layers before `settled` lie wholly in front of the current one and all after it.
        let mut settled = 0;
        let mut through_settled = remaining;
        for index in 0..self.clear.len() {
            let layer = &self.clear[index];
            while settled < index
                && self.clear[settled].furthest < layer.nearest * (1.0 - COINCIDENT)
            {
                let front = &self.clear[settled];
                let is_hit = front.distances.simd_lt(f32::INFINITY);
                through_settled =
                    is_hit.select(through_settled * front.transparency, through_settled);
                settled += 1;
            }
            let is_hit = layer.distances.simd_lt(f32::INFINITY);
            let mut exposed = is_hit.select(through_settled, zero);
            for (other_index, other) in self.clear.iter().enumerate().skip(settled) {
                let is_hidden = exposed.simd_lt(FAINT).all_true();
                if is_hidden || other.nearest > layer.furthest * (1.0 + COINCIDENT) {
                    break;
                }
                let is_later = (other.order, other_index) > (layer.order, index);
                let hides = is_in_front(
                    other.distances,
                    layer.distances,
                    mask32x16::splat(simd, is_later),
                );
                exposed = hides.select(exposed * other.transparency, exposed);
            }

            let is_later = u32x16::splat(simd, layer.order).simd_gt(self.opaque_orders);
            let shows = is_hit & is_in_front(layer.distances, self.opaque_distances, is_later);
            remaining = shows.select(remaining * layer.transparency, remaining);
            self.clear[index].exposed = (shows & exposed.simd_ge(FAINT)).select(exposed, zero);
        }
        remaining.simd_ge(FAINT).select(remaining, zero)
    }

    /// The opaque surface that the ray in `lane` meets, and all the rays that meet the same.
    #[inline(always)]
    pub fn opaque_surface(&self, lane: usize) -> (SurfaceId, mask32x16<S>) {
        let id = SurfaceId {
            shape: self.opaque_shapes[lane],
            detail: self.opaque_details[lane],
        };
        (
            id,
            self.opaque_shapes.simd_eq(id.shape) & self.opaque_details.simd_eq(id.detail),
        )
    }
}

/// Whether a surface at `distances` hides one at `others`. Of faces in one plane, the one that the
/// script made later is in front, so that they do not speckle.
#[inline(always)]
fn is_in_front<S: Simd>(
    distances: f32x16<S>,
    others: f32x16<S>,
    is_later: mask32x16<S>,
) -> mask32x16<S> {
    distances.simd_lt(others * (1.0 - COINCIDENT))
        | (is_later & distances.simd_lt(others * (1.0 + COINCIDENT)))
}
