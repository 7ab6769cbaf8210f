//! Camera rays: a packet of sixteen goes through the hierarchy together, nearest child first.
//!
//! The rays of a tile of pixels meet nearly the same boxes. So the eight children of a node are
//! tested against the frustum around the whole packet, by interval arithmetic, and only a child
//! that passes is tested against each ray. A shape is then tested against all sixteen at once.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f32x16};
use glam::{Mat3A, Vec3A};

use super::layers::{Layers, SurfaceId};
use super::leaf::Leaf;
use super::visits::Visits;
use super::{Bvh, Child, LEAST_COMPONENT, Node};
use crate::JobControl;
use crate::render::intersect::{Spans, normal};
use crate::render::items::Items;
use crate::render::meshes::smooth_normal;
use crate::render::ray::Packet;
use crate::render::shape::UnitShape;
use crate::render::simd::{SetBits, Vec3x8, Vec3x16, WIDTH, Wide3};

/// The test of a box rounds, so a ray counts as meeting one that it misses by this factor.
const BOX_SLACK: f32 = 1.0 + 4.0 * f32::EPSILON;

/// A child that the frustum meets and that has yet to be looked into.
#[derive(Clone, Copy)]
struct Pending<'a> {
    node: &'a Node,
    lane: u32,
    /// No ray enters it before this.
    entry: f32,
}

/// A packet in the frame of one group, with what its tests of boxes need.
struct Frustum<S: Simd> {
    packet: Packet<S>,
    inverses: Vec3x16<S>,
    /// For each plane of a node: the inverse of the direction that goes furthest past it. A ray
    /// can be inside the plane only on one side of the distance that this gives.
    plane_inverses: [f32; 6],
    /// Infinity if that distance is where rays enter, and minus infinity if it is where they leave.
    plane_roles: [f32; 6],
}

impl<S: Simd> Frustum<S> {
    #[inline(always)]
    fn new(packet: Packet<S>) -> Self {
        let x = away_from_zero(packet.directions.x);
        let y = away_from_zero(packet.directions.y);
        let z = away_from_zero(packet.directions.z);
        let most = Vec3A::new(x.reduce_max(), y.reduce_max(), z.reduce_max()).recip();
        let least = Vec3A::new(x.reduce_min(), y.reduce_min(), z.reduce_min()).recip();
        let low_roles = Vec3A::INFINITY.copysign(most);
        let high_roles = Vec3A::INFINITY.copysign(-least);
        Self {
            packet,
            inverses: Wide3 {
                x: x.recip(),
                y: y.recip(),
                z: z.recip(),
            },
            plane_inverses: bytemuck::cast([most.to_array(), least.to_array()]),
            plane_roles: bytemuck::cast([low_roles.to_array(), high_roles.to_array()]),
        }
    }

    /// The least distance at which any ray can enter each child, and a mask of those that one may.
    #[inline(always)]
    fn meets(&self, simd: S, node: &Node) -> (f32x8<S>, u32) {
        let mut entry = f32x8::splat(simd, 0.0);
        let mut exit = f32x8::splat(simd, f32::MAX / 2.0);
        for plane in 0..6 {
            let offset =
                f32x8::load_array_ref(simd, &node.planes[plane]) - self.packet.origin[plane % 3];
            let distance = offset * self.plane_inverses[plane];
            entry = entry.max(distance.min(self.plane_roles[plane]));
            exit = exit.min(distance.max(self.plane_roles[plane]));
        }
        (entry, entry.simd_le(exit * BOX_SLACK).to_bitmask() as u32)
    }

    /// Whether any ray meets one child before its own `far`.
    #[inline(always)]
    fn any_ray_meets(&self, node: &Node, lane: usize, far: f32x16<S>) -> bool {
        let bounds = node.bounds(lane);
        let low = Vec3x16::splat(far.simd, bounds.min - self.packet.origin).scaled(self.inverses);
        let high = Vec3x16::splat(far.simd, bounds.max - self.packet.origin).scaled(self.inverses);
        let entry = low.min(high).max_element().max(0.0);
        let exit = low.max(high).min_element() * BOX_SLACK;
        entry.simd_le(exit.min(far)).any_true()
    }
}

#[inline(always)]
fn away_from_zero<S: Simd>(components: f32x16<S>) -> f32x16<S> {
    components.abs().max(LEAST_COMPONENT).copysign(components)
}

/// One thread's means of tracing packets. What it tells of a surface holds until the next packet.
pub(in crate::render) struct PacketTracer<'a, S: Simd> {
    bvh: &'a Bvh,
    stack: Vec<Pending<'a>>,
    visits: Visits<'a>,
    /// By visit: the packet in that group's frame.
    packets: Vec<Packet<S>>,
}

impl<'a, S: Simd> PacketTracer<'a, S> {
    pub fn new(bvh: &'a Bvh, groups: &'a [Items<'a>], job_control: &'a JobControl) -> Self {
        Self {
            bvh,
            stack: Vec::new(),
            visits: Visits::new(groups, job_control),
            packets: Vec::new(),
        }
    }

    /// Adds to `layers` the surfaces that `packet` meets.
    #[inline(always)]
    pub fn trace(&mut self, packet: Packet<S>, layers: &mut Layers<S>) {
        self.visits.clear();
        self.packets.clear();
        self.packets.push(packet);
        self.trace_group(self.bvh.root(), Visits::ROOT, 0, layers);
    }

    /// Follows the packet through the tree at `root`. `order` is that of the group's first shape.
    #[inline(never)]
    fn trace_group(&mut self, root: usize, visit: u32, order: u32, layers: &mut Layers<S>) {
        let simd = layers.far.simd;
        simd.vectorize(
            #[inline(always)]
            || {
                let bvh = self.bvh;
                let frustum = Frustum::new(self.packets[visit as usize]);
                let floor = self.stack.len();
                self.push_children(simd, &frustum, &bvh.nodes[root]);
                while self.stack.len() > floor
                    && let Some(Pending { node, lane, .. }) = self.stack.pop()
                {
                    let lane = lane as usize % WIDTH;
                    if !frustum.any_ray_meets(node, lane, layers.far) {
                        continue;
                    }
                    let child = node.children[lane];
                    if child.tag() == Child::NODE {
                        self.push_children(simd, &frustum, &bvh.nodes[child.index()]);
                    } else if child.tag() == Child::LEAF {
                        let place = LeafVisit {
                            leaf: &bvh.leaves[child.index()],
                            index: child.index() as u32,
                            visit,
                            order,
                        };
                        self.test_leaf(&place, &frustum.packet, layers);
                    } else {
                        let instance = &bvh.instances[child.index()];
                        let Some(inner) = self.visits.enter(instance, visit) else {
                            return self.stack.truncate(floor);
                        };
                        self.packets
                            .push(frustum.packet.transformed(&instance.to_local));
                        let order = order.wrapping_add(instance.order);
                        self.trace_group(instance.root as usize, inner, order, layers);
                    }
                }
            },
        );
    }

    /// Puts the children that the frustum meets on the stack, with the nearest on top.
    #[inline(always)]
    fn push_children(&mut self, simd: S, frustum: &Frustum<S>, node: &'a Node) {
        let (entries, met) = frustum.meets(simd, node);
        let entries = entries.to_array();
        let floor = self.stack.len();
        for lane in SetBits(met) {
            let pending = Pending {
                node,
                lane: lane as u32,
                entry: entries[lane % WIDTH],
            };
            let mut at = self.stack.len();
            self.stack.push(pending);
            while at > floor && self.stack[at - 1].entry < pending.entry {
                self.stack[at] = self.stack[at - 1];
                at -= 1;
            }
            self.stack[at] = pending;
        }
    }

    #[inline(always)]
    fn test_leaf(&self, place: &LeafVisit<'_>, packet: &Packet<S>, layers: &mut Layers<S>) {
        let simd = layers.far.simd;
        let origins = place
            .leaf
            .local_points(simd, Vec3x8::splat(simd, packet.origin));
        // This is unrolled by hand, so that each loop is compiled for its own shape.
        self.test_shapes(UnitShape::Cube, place, &origins, packet, layers);
        self.test_shapes(UnitShape::Sphere, place, &origins, packet, layers);
        self.test_shapes(UnitShape::Cylinder, place, &origins, packet, layers);
        self.test_shapes(UnitShape::Triangle, place, &origins, packet, layers);
        self.test_shapes(UnitShape::BandHull, place, &origins, packet, layers);
    }

    /// Tests the shapes of one kind. `origins` is the packet's origin in the frame of each.
    #[inline(always)]
    fn test_shapes(
        &self,
        unit: UnitShape,
        place: &LeafVisit<'_>,
        origins: &Vec3x8<S>,
        packet: &Packet<S>,
        layers: &mut Layers<S>,
    ) {
        let simd = layers.far.simd;
        let leaf = place.leaf;
        for lane in SetBits(leaf.lanes_with(unit)) {
            let lane = lane % WIDTH;
            let origin = Vec3x16::splat(simd, origins.lane(lane));
            let directions = packet.directions.transformed(&leaf.to_local(lane).matrix3);
            let spans = Spans::of(unit, origin, directions);
            let order = place.order.wrapping_add(leaf.orders[lane]);
            let id = SurfaceId {
                shape: place.index * WIDTH as u32 + lane as u32,
                detail: place.visit,
            };

            if leaf.unsettled_lanes() >> lane & 1 == 0 {
                layers.add_opaque(spans, order, id);
            } else if spans.overlaps(layers.near, layers.far).any_true() {
                let [.., alpha] = self.visits.color(place.visit, leaf.paints[lane]);
                if unit == UnitShape::BandHull {
                    self.test_band(id, order, alpha, packet, layers);
                } else {
                    layers.add(spans, order, id, alpha);
                }
            }
        }
    }

    #[inline(always)]
    fn test_band(
        &self,
        hull: SurfaceId,
        order: u32,
        alpha: u8,
        packet: &Packet<S>,
        layers: &mut Layers<S>,
    ) {
        let Some(band) = self.visits.root_items().band(order) else {
            return;
        };
        for batch in 0..band.batch_count() {
            let triangles = band.triangles(layers.far.simd, batch, packet.origin);
            for lane in 0..WIDTH {
                let spans = triangles.broadcast(lane).spans(packet.directions);
                let detail = (batch * WIDTH + lane) as u32;
                layers.add(spans, order, SurfaceId { detail, ..hull }, alpha);
            }
        }
    }

    /// The sRGB colour of a surface, and its normals where the rays meet it at `distances`. They
    /// have any length, and may face either way.
    #[inline(always)]
    pub fn surface(&self, id: SurfaceId, distances: f32x16<S>) -> ([u8; 4], Vec3x16<S>) {
        let simd = distances.simd;
        let leaf = &self.bvh.leaves[id.shape as usize / WIDTH];
        let lane = id.shape as usize % WIDTH;
        let unit = leaf.unit(lane);
        if unit == UnitShape::BandHull {
            let triangle = id.detail as usize;
            let mut normal = Vec3A::Z;
            if let Some(band) = self.visits.root_items().band(leaf.orders[lane]) {
                let triangles = band.triangles(simd, triangle / WIDTH, Vec3A::ZERO);
                normal = triangles
                    .normal
                    .lane(triangle % WIDTH)
                    .normalize_or(Vec3A::Z);
            }
            return (
                leaf.paints[lane].to_le_bytes(),
                Vec3x16::splat(simd, normal),
            );
        }

        let visit = id.detail;
        let color = self.visits.color(visit, leaf.paints[lane]);
        let to_local = leaf.to_local(lane);
        if let Some(surface) = self.visits.surface(visit) {
            let packet = &self.packets[visit as usize];
            let facet = to_local.matrix3.row(2);
            let matrix = self.visits.normal_matrix(visit, Mat3A::IDENTITY);
            let mut normals = packet.directions;
            for (ray, &distance) in distances.as_slice().iter().enumerate() {
                let point = packet.origin + packet.directions.lane(ray) * distance;
                normals.set_lane(ray, smooth_normal(surface, point, facet));
            }
            return (color, normals.transformed(&matrix));
        }
        let local = self.packets[visit as usize].transformed(&to_local);
        let normals = normal(
            unit,
            Vec3x16::splat(simd, local.origin),
            local.directions,
            distances,
        );
        let matrix = self.visits.normal_matrix(visit, to_local.matrix3);
        (color, normals.transformed(&matrix))
    }
}

/// A leaf, in one copy of its group.
struct LeafVisit<'a> {
    leaf: &'a Leaf,
    index: u32,
    visit: u32,
    /// Where the copy's first shape comes in the order of the whole model.
    order: u32,
}
