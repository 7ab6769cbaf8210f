//! A bounding volume hierarchy (BVH) with eight children a node, and nested instancing.
//!
//! Each group of the model has a tree of its own. A child of a node is another node, a [leaf] of
//! shapes, or an instance: another group's tree under a transform. A flat model is one tree with
//! no instances. [`sah`] decides the shape of a tree and [`build`] lays it out. Camera rays go
//! through it in a [`packet`], and [`shadow`] rays one at a time. So does a [`probe`], which
//! is any other ray.

mod build;
mod layers;
mod leaf;
mod packet;
mod probe;
mod sah;
mod shadow;
mod visits;
mod wide_ray;

use bytemuck::{Pod, Zeroable};
use glam::{Affine3A, Vec3A};
use polyvm_runtime::geometry::TintId;

pub(super) use self::layers::Layers;
use self::leaf::Leaf;
pub(super) use self::packet::PacketTracer;
pub(super) use self::probe::{NO_OBJECT, Probe, ProbeTracer};
pub(super) use self::shadow::ShadowTracer;
use super::aabb::Aabb;
use super::simd::{Lanes, WIDTH};

/// Light that is weaker than this is not followed.
const FAINT: f32 = 0.01;

/// Surfaces that are closer together than this share of their distance lie in one plane, as far as
/// rounding can tell.
const COINCIDENT: f32 = 4e-6;

/// A direction is given at least this much of each axis, so that its inverse is finite.
const LEAST_COMPONENT: f32 = 1e-18;

/// The share of light that a surface lets through.
#[inline(always)]
fn transparency(alpha: u8) -> f32 {
    f32::from(u8::MAX - alpha) * (1.0 / 255.0)
}

#[derive(Default)]
pub(super) struct Bvh {
    nodes: Vec<Node>,
    leaves: Vec<Leaf>,
    instances: Vec<GroupInstance>,
    /// The root node of each group's tree. The last is that of the whole model.
    roots: Vec<u32>,
    /// The most nodes and instances on any way down from the root.
    depth: usize,
}

impl Bvh {
    /// The index of the root node of the whole model.
    #[inline(always)]
    fn root(&self) -> usize {
        self.roots[self.roots.len() - 1] as usize
    }
}

#[derive(Clone)]
#[repr(C, align(32))]
struct Node {
    /// The least x, y and z of each child, and then the greatest. Unused children are empty boxes.
    planes: [Lanes; 6],
    children: [Child; WIDTH],
}

impl Node {
    const EMPTY: Self = {
        let low = [f32::INFINITY; WIDTH];
        let high = [f32::NEG_INFINITY; WIDTH];
        Self {
            planes: [low, low, low, high, high, high],
            children: [Child::UNUSED; WIDTH],
        }
    };

    fn set(&mut self, lane: usize, bounds: Aabb, child: Child) {
        for axis in 0..3 {
            self.planes[axis][lane] = bounds.min[axis];
            self.planes[axis + 3][lane] = bounds.max[axis];
        }
        self.children[lane] = child;
    }

    #[inline(always)]
    fn bounds(&self, lane: usize) -> Aabb {
        let [x, y, z, high_x, high_y, high_z] = &self.planes;
        Aabb {
            min: Vec3A::new(x[lane], y[lane], z[lane]),
            max: Vec3A::new(high_x[lane], high_y[lane], high_z[lane]),
        }
    }

    /// The children that are in use, with their boxes.
    fn used(&self) -> impl Iterator<Item = (Aabb, Child)> {
        let lanes = (0..WIDTH).filter(|&lane| self.children[lane] != Child::UNUSED);
        lanes.map(|lane| (self.bounds(lane), self.children[lane]))
    }
}

/// An index into the nodes, the leaves or the instances. Its lowest two bits say which.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
struct Child(u32);

impl Child {
    const NODE: u32 = 0;
    const LEAF: u32 = 1;
    const INSTANCE: u32 = 2;
    const UNUSED: Self = Self(3);

    fn new(tag: u32, index: usize) -> Self {
        Self((index as u32) << 2 | tag)
    }

    #[inline(always)]
    fn tag(self) -> u32 {
        self.0 & 3
    }

    #[inline(always)]
    fn index(self) -> usize {
        (self.0 >> 2) as usize
    }
}

/// A placed copy of a group.
struct GroupInstance {
    to_local: Affine3A,
    /// The group's index, and the root node of its tree.
    group: u32,
    root: u32,
    tint: TintId,
    /// Where the copy's first shape comes in the order of the group that holds it.
    order: u32,
}
