//! Single rays that report what they hit, for mirrors, lenses and a point light.
//!
//! Such rays share no origin, so they cannot form a packet. Each is tested against the eight
//! children of a node at once, and takes the nearest child first.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use glam::{Mat3A, Vec3A};

use super::visits::Visits;
use super::wide_ray::WideRay;
use super::{Bvh, COINCIDENT, Child, Leaf, Node};
use crate::JobControl;
use crate::render::intersect::normal;
use crate::render::items::Items;
use crate::render::materials::MaterialId;
use crate::render::meshes::smooth_normal;
use crate::render::ray::Ray;
use crate::render::shape::UnitShape;
use crate::render::simd::{SetBits, Vec3x8, WIDTH};

/// In place of an object's order, this stands for no object.
pub(in crate::render) const NO_OBJECT: u32 = u32::MAX;

/// A stretch of a ray whose direction has unit length. Objects are known by their order.
#[derive(Clone, Copy)]
pub(in crate::render) struct Probe {
    pub ray: Ray,
    pub near: f32,
    pub far: f32,
    /// The object that the ray leaves, and that it cannot meet again.
    pub source: u32,
    /// The clear object that the ray has just passed, at `near`. Of the faces in that plane, only
    /// those that the script made earlier lie behind it.
    pub passed: u32,
}

/// The nearest surface along a [`Probe`].
pub(in crate::render) struct Hit {
    pub distance: f32,
    /// It has any length, and may face either way.
    pub normal: Vec3A,
    /// In sRGB, with alpha.
    pub color: [u8; 4],
    pub material: MaterialId,
    pub order: u32,
}

/// Which surface ends a search.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Nearest,
    Any,
    AnyOpaque,
}

/// A ray's way into one copy of a group.
#[derive(Clone, Copy)]
struct Place {
    /// The ray in the group's frame.
    ray: Ray,
    visit: u32,
    /// Where the copy's first shape comes in the order of the whole model.
    order: u32,
}

/// A surface whose colour and normal have yet to be worked out.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    distance: f32,
    order: u32,
    place: Place,
    leaf: &'a Leaf,
    lane: usize,
    /// That of the triangle, if the shape is a band.
    band_normal: Option<Vec3A>,
}

/// One traversal.
struct Search<'a> {
    probe: Probe,
    goal: Goal,
    /// No surface can count outside this range, which shrinks as surfaces are found.
    near: f32,
    far: f32,
    /// How far the ray starts from the middle of render space. Rounding grows with it.
    offset: f32,
    found: Option<Candidate<'a>>,
}

impl<'a> Search<'a> {
    #[inline(always)]
    fn new(probe: &Probe, goal: Goal) -> Self {
        let offset = probe.ray.origin.length();
        Self {
            probe: *probe,
            goal,
            near: (probe.near - (probe.near + offset) * COINCIDENT).max(0.0),
            far: probe.far,
            offset,
            found: None,
        }
    }

    /// Keeps `candidate` if it is the best so far. Of faces in one plane, the one that the script
    /// made later is in front, as it is for camera packets.
    #[inline(always)]
    fn offer(&mut self, candidate: Candidate<'a>) {
        let Candidate {
            distance, order, ..
        } = candidate;
        let tolerance = (distance + self.offset) * COINCIDENT;
        let is_passed = distance <= self.probe.near + tolerance && order >= self.probe.passed;
        let is_hidden = (self.found.as_ref())
            .is_some_and(|found| distance >= found.distance - tolerance && order <= found.order);
        if distance < self.far && !is_passed && !is_hidden {
            self.found = Some(candidate);
            self.far = match self.goal {
                Goal::Nearest => self.far.min(distance + tolerance),
                Goal::Any | Goal::AnyOpaque => f32::NEG_INFINITY,
            };
        }
    }
}

/// One thread's means of tracing probes.
pub(in crate::render) struct ProbeTracer<'a> {
    bvh: &'a Bvh,
    /// The children still to be looked into, each with the distance at which the ray enters it.
    stack: Vec<(f32, Child)>,
    visits: Visits<'a>,
}

impl<'a> ProbeTracer<'a> {
    pub fn new(bvh: &'a Bvh, groups: &'a [Items<'a>], job_control: &'a JobControl) -> Self {
        Self {
            bvh,
            stack: Vec::new(),
            visits: Visits::new(groups, job_control),
        }
    }

    #[inline(always)]
    pub fn nearest<S: Simd>(&mut self, simd: S, probe: &Probe) -> Option<Hit> {
        let found = self.search(simd, probe, Goal::Nearest)?;
        let Candidate { leaf, lane, .. } = found;
        Some(Hit {
            distance: found.distance,
            normal: match found.band_normal {
                Some(normal) => normal.normalize_or_zero(),
                None => self.normal(simd, &found),
            },
            color: self.visits.color(found.place.visit, leaf.paints[lane]),
            material: leaf.materials[lane],
            order: found.order,
        })
    }

    #[inline(always)]
    pub fn meets_anything<S: Simd>(&mut self, simd: S, probe: &Probe) -> bool {
        self.search(simd, probe, Goal::Any).is_some()
    }

    #[inline(always)]
    pub fn meets_anything_opaque<S: Simd>(&mut self, simd: S, probe: &Probe) -> bool {
        self.search(simd, probe, Goal::AnyOpaque).is_some()
    }

    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, probe: &Probe, goal: Goal) -> Option<Candidate<'a>> {
        let mut search = Search::new(probe, goal);
        let place = Place {
            ray: probe.ray,
            visit: Visits::ROOT,
            order: 0,
        };
        self.visits.clear();
        self.search_group(simd, self.bvh.root(), &place, &mut search);
        search.found
    }

    /// Follows the ray through the tree at `root`.
    #[inline(never)]
    fn search_group<S: Simd>(
        &mut self,
        simd: S,
        root: usize,
        place: &Place,
        search: &mut Search<'a>,
    ) {
        simd.vectorize(
            #[inline(always)]
            || {
                let bvh = self.bvh;
                let ray = WideRay::new(simd, &place.ray);
                let floor = self.stack.len();
                self.push_children(&ray, &bvh.nodes[root], search.far);
                while self.stack.len() > floor
                    && let Some((entry, child)) = self.stack.pop()
                {
                    if entry > search.far {
                        continue;
                    }
                    if child.tag() == Child::NODE {
                        self.push_children(&ray, &bvh.nodes[child.index()], search.far);
                    } else if child.tag() == Child::LEAF {
                        self.test_leaf(&ray, &bvh.leaves[child.index()], place, search);
                    } else if child != Child::UNUSED {
                        // A ray whose numbers have overflowed can seem to meet an unused child.
                        let instance = &bvh.instances[child.index()];
                        let Some(visit) = self.visits.enter(instance, place.visit) else {
                            return self.stack.truncate(floor);
                        };
                        let inner = Place {
                            ray: place.ray.transformed(&instance.to_local),
                            visit,
                            order: place.order.wrapping_add(instance.order),
                        };
                        self.search_group(simd, instance.root as usize, &inner, search);
                    }
                }
            },
        );
    }

    /// Puts the children that the ray meets on the stack, with the nearest on top.
    #[inline(always)]
    fn push_children<S: Simd>(&mut self, ray: &WideRay<S>, node: &Node, far: f32) {
        let (entries, met) = ray.meets(node, f32x8::splat(ray.origin.x.simd, far));
        let entries = entries.to_array();
        let floor = self.stack.len();
        for lane in SetBits(met.to_bitmask() as u32) {
            let pending = (entries[lane % WIDTH], node.children[lane % WIDTH]);
            let mut at = self.stack.len();
            self.stack.push(pending);
            while at > floor && self.stack[at - 1].0 < pending.0 {
                self.stack[at] = self.stack[at - 1];
                at -= 1;
            }
            self.stack[at] = pending;
        }
    }

    #[inline(always)]
    fn test_leaf<S: Simd>(
        &self,
        ray: &WideRay<S>,
        leaf: &'a Leaf,
        place: &Place,
        search: &mut Search<'a>,
    ) {
        let simd = ray.origin.x.simd;
        let near = f32x8::splat(simd, search.near);
        let far = f32x8::splat(simd, search.far);
        let spans = leaf.spans(simd, ray.origin, ray.direction);
        for lane in SetBits(spans.overlaps(near, far).to_bitmask() as u32) {
            let lane = lane % WIDTH;
            let order = place.order.wrapping_add(leaf.orders[lane]);
            let alpha = match leaf.unsettled_lanes() >> lane & 1 {
                0 => u8::MAX,
                _ => self.visits.color(place.visit, leaf.paints[lane])[3],
            };
            let least_alpha = if search.goal == Goal::AnyOpaque {
                u8::MAX
            } else {
                1
            };
            if order == search.probe.source || alpha < least_alpha {
                continue;
            }

            let distances = if alpha < u8::MAX && search.goal == Goal::Nearest {
                spans.clear_distance(near)
            } else {
                spans.opaque_distance(near)
            };
            let candidate = Candidate {
                distance: distances[lane],
                order,
                place: *place,
                leaf,
                lane,
                band_normal: None,
            };
            if leaf.lanes_with(UnitShape::BandHull) >> lane & 1 != 0 {
                self.test_band(ray, &candidate, search);
            } else {
                search.offer(candidate);
            }
        }
    }

    /// Offers each triangle that the ray crosses, of the band inside `hull`.
    #[inline(always)]
    fn test_band<S: Simd>(&self, ray: &WideRay<S>, hull: &Candidate<'a>, search: &mut Search<'a>) {
        let simd = ray.origin.x.simd;
        let Some(band) = self.visits.root_items().band(hull.order) else {
            return;
        };
        let near = f32x8::splat(simd, search.near);
        let far = f32x8::splat(simd, search.far);
        for batch in 0..band.batch_count() {
            let triangles = band.triangles(simd, batch, hull.place.ray.origin);
            let spans = triangles.spans(ray.direction);
            for lane in SetBits(spans.overlaps(near, far).to_bitmask() as u32) {
                search.offer(Candidate {
                    distance: spans.entry[lane % WIDTH],
                    band_normal: Some(triangles.normal.lane(lane % WIDTH)),
                    ..*hull
                });
            }
        }
    }

    /// The normal in render space of a shape that is not a band.
    #[inline(always)]
    fn normal<S: Simd>(&self, simd: S, found: &Candidate<'_>) -> Vec3A {
        let to_local = found.leaf.to_local(found.lane);
        let Place { ray, visit, .. } = found.place;
        if let Some(surface) = self.visits.surface(visit) {
            let point = ray.origin + ray.direction * found.distance;
            let normal = smooth_normal(surface, point, to_local.matrix3.row(2));
            return self.visits.normal_matrix(visit, Mat3A::IDENTITY) * normal;
        }
        let local = ray.transformed(&to_local);
        let normals = normal(
            found.leaf.unit(found.lane),
            Vec3x8::splat(simd, local.origin),
            Vec3x8::splat(simd, local.direction),
            f32x8::splat(simd, found.distance),
        );
        let matrix = self
            .visits
            .normal_matrix(found.place.visit, to_local.matrix3);
        matrix * normals.lane(0)
    }
}
