//! Shadow rays: how much light gets through along one ray.
//!
//! Shadow rays go every which way, so each is traced by itself, against the eight children of a
//! node or the eight shapes of a leaf at once. Any obstacle will do, so children are taken in no
//! particular order. They go on the stack without a branch, which a processor could not predict.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, mask32x16, u32x8};

use super::leaf::Leaf;
use super::visits::Visits;
use super::wide_ray::WideRay;
use super::{Bvh, Child, FAINT, transparency};
use crate::JobControl;
use crate::render::aabb::Aabb;
use crate::render::items::Items;
use crate::render::ray::Ray;
use crate::render::shape::UnitShape;
use crate::render::simd::{SetBits, Vec3x16, WIDTH};

/// On the stack, this marks the end of a group's tree, where the ray goes back to the outer frame.
const LEAVE_GROUP: Child = Child::UNUSED;

/// One thread's means of tracing shadow rays.
pub(in crate::render) struct ShadowTracer<'a> {
    bvh: &'a Bvh,
    /// The box around the whole model.
    bounds: Aabb,
    stack: Vec<u32>,
    visits: Visits<'a>,
    /// The ray in the frame of each group that it is inside, from the outermost.
    outer_rays: Vec<Ray>,
    /// The visit and the paint of the last shape that took some light.
    obstacle: (u32, u32),
}

impl<'a> ShadowTracer<'a> {
    pub fn new(bvh: &'a Bvh, groups: &'a [Items<'a>], job_control: &'a JobControl) -> Self {
        Self {
            bvh,
            bounds: bvh.nodes[bvh.root()]
                .used()
                .map(|(bounds, _)| bounds)
                .fold(Aabb::EMPTY, Aabb::union),
            // Each level leaves fewer than a node's children there, and a store writes a whole
            // node.
            stack: vec![0; (bvh.depth + 2) * WIDTH],
            visits: Visits::new(groups, job_control),
            outer_rays: Vec::new(),
            obstacle: (Visits::ROOT, 0),
        }
    }

    /// The sRGB colour of something that was in the way of the last ray, if anything was.
    #[inline(always)]
    pub fn obstacle_color(&self) -> [u8; 4] {
        let (visit, paint) = self.obstacle;
        self.visits.color(visit, paint)
    }

    /// A mask of those `active` rays that meet the box around the whole model before `far`. Most
    /// rays from the floor do not, and need no more tests.
    #[inline(always)]
    pub fn may_be_blocked<S: Simd>(
        &self,
        origins: Vec3x16<S>,
        directions: Vec3x16<S>,
        far: f32,
        active: mask32x16<S>,
    ) -> u32 {
        let simd = active.token();
        let inverses = Vec3x16 {
            x: directions.x.recip(),
            y: directions.y.recip(),
            z: directions.z.recip(),
        };
        let low = (Vec3x16::splat(simd, self.bounds.min) - origins).scaled(inverses);
        let high = (Vec3x16::splat(simd, self.bounds.max) - origins).scaled(inverses);
        let entry = low.min(high).max_element().max(0.0);
        let exit = low.max(high).min_element().min(far);
        (active & !entry.simd_gt(exit)).to_bitmask() as u32
    }

    /// The share of light that passes along `ray` as far as `far`.
    #[inline(always)]
    pub fn transmittance<S: Simd>(&mut self, simd: S, mut ray: Ray, far: f32) -> f32 {
        let bvh = self.bvh;
        let far = f32x8::splat(simd, far);
        let mut wide = WideRay::new(simd, &ray);
        let mut visit = Visits::ROOT;
        let mut passed = 1.0;
        self.visits.clear();
        self.outer_rays.clear();

        let mut child = Child::new(Child::NODE, bvh.root());
        let mut len = 0;
        loop {
            if child.tag() == Child::NODE {
                let node = &bvh.nodes[child.index()];
                let (_, met) = wide.meets(node, far);
                let children = u32x8::load_array(simd, bytemuck::cast(node.children));
                children
                    .compress(met)
                    .store_slice(&mut self.stack[len..len + WIDTH]);
                len += met.to_bitmask().count_ones() as usize;
            } else if child.tag() == Child::LEAF {
                passed *= self.through_leaf(&bvh.leaves[child.index()], &wide, far, visit);
                if passed < FAINT {
                    return passed;
                }
            } else if child == LEAVE_GROUP {
                visit = self
                    .visits
                    .entered(visit)
                    .map_or(Visits::ROOT, |(_, outer)| outer);
                ray = self.outer_rays.pop().unwrap_or(ray);
                wide = WideRay::new(simd, &ray);
            } else {
                let instance = &bvh.instances[child.index()];
                let Some(inner) = self.visits.enter(instance, visit) else {
                    return passed;
                };
                visit = inner;
                self.outer_rays.push(ray);
                ray = ray.transformed(&instance.to_local);
                wide = WideRay::new(simd, &ray);
                self.stack[len] = LEAVE_GROUP.0;
                len += 1;
                child = Child::new(Child::NODE, instance.root as usize);
                continue;
            }

            if len == 0 {
                return passed;
            }
            len -= 1;
            child = Child(self.stack[len]);
        }
    }

    /// The share of light that passes the shapes of one leaf.
    #[inline(always)]
    fn through_leaf<S: Simd>(
        &mut self,
        leaf: &Leaf,
        ray: &WideRay<S>,
        far: f32x8<S>,
        visit: u32,
    ) -> f32 {
        let simd = far.simd;
        let near = f32x8::splat(simd, 0.0);
        let spans = leaf.spans(simd, ray.origin, ray.direction);
        let hit = spans.opaque_distance(near).simd_lt(far).to_bitmask() as u32;
        let unsettled = leaf.unsettled_lanes();
        if let Some(lane) = SetBits(hit & !unsettled).next() {
            self.obstacle = (visit, leaf.paints[lane % WIDTH]);
            return 0.0;
        }
        if unsettled == 0 {
            return 1.0;
        }

        let entered = spans.clear_distance(near).simd_lt(far).to_bitmask() as u32;
        let mut passed = 1.0;
        for lane in SetBits(unsettled & spans.overlaps(near, far).to_bitmask() as u32) {
            let [.., alpha] = self.visits.color(visit, leaf.paints[lane]);
            let surfaces = if leaf.lanes_with(UnitShape::BandHull) >> lane & 1 != 0 {
                self.band_crossings(leaf.orders[lane], ray, far)
            } else {
                (if alpha == u8::MAX { hit } else { entered }) >> lane & 1
            };
            for _ in 0..surfaces {
                self.obstacle = (visit, leaf.paints[lane]);
                passed *= transparency(alpha);
            }
        }
        passed
    }

    /// How many triangles of a band the ray crosses.
    #[inline(always)]
    fn band_crossings<S: Simd>(&self, id: u32, ray: &WideRay<S>, far: f32x8<S>) -> u32 {
        let Some(band) = self.visits.root_items().band(id) else {
            return 0;
        };
        let near = f32x8::splat(far.simd, 0.0);
        let mut crossings = 0;
        for batch in 0..band.batch_count() {
            let triangles = band.triangles(far.simd, batch, ray.origin.lane(0));
            let is_crossed = triangles.spans(ray.direction).overlaps(near, far);
            crossings += is_crossed.to_bitmask().count_ones();
        }
        crossings
    }
}
