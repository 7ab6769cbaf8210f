//! A leaf of the hierarchy: up to eight shapes, with each of their numbers in an array of its own.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, mask32x8};
use glam::{Affine3A, Vec3A};

use crate::render::intersect::Spans;
use crate::render::materials::MaterialId;
use crate::render::shape::{PlacedShape, UnitShape};
use crate::render::simd::{Lanes, Vec3x8, WIDTH};

#[derive(Clone, Default)]
#[repr(C, align(32))]
pub(super) struct Leaf {
    /// By [`UnitShape`]: a mask of the lanes that hold one.
    lanes: [u8; UnitShape::ALL.len()],
    /// A mask of the lanes whose shapes may be less than opaque.
    clear_lanes: u8,
    pub materials: [MaterialId; WIDTH],
    /// Keeps the arrays aligned.
    padding: [u8; 10],
    /// The columns of each shape's transform from the leaf's frame to its own.
    to_local: [[Lanes; 3]; 4],
    pub paints: [u32; WIDTH],
    pub orders: [u32; WIDTH],
}

impl Leaf {
    /// A leaf of at most [`WIDTH`] shapes. Any whose frame has no inverse is left out.
    pub fn new(shapes: &[PlacedShape], may_be_clear: impl Fn(&PlacedShape) -> bool) -> Self {
        let mut leaf = Self::default();
        for (lane, shape) in shapes.iter().enumerate() {
            let inverse = shape.frame.inverse();
            if !inverse.is_finite() {
                continue;
            }
            for (column, stored) in inverse.to_cols_array_2d().iter().zip(&mut leaf.to_local) {
                for axis in 0..3 {
                    stored[axis][lane] = column[axis];
                }
            }
            leaf.paints[lane] = shape.paint;
            leaf.materials[lane] = shape.material;
            leaf.orders[lane] = shape.order;
            leaf.lanes[shape.unit as usize] |= 1 << lane;
            leaf.clear_lanes |= u8::from(may_be_clear(shape)) << lane;
        }
        leaf
    }

    /// A mask of the lanes that hold this kind of shape.
    #[inline(always)]
    pub fn lanes_with(&self, unit: UnitShape) -> u32 {
        self.lanes[unit as usize].into()
    }

    /// A mask of the lanes that a hit does not settle: the shape may be clear, or is only a hull.
    #[inline(always)]
    pub fn unsettled_lanes(&self) -> u32 {
        u32::from(self.clear_lanes) | self.lanes_with(UnitShape::BandHull)
    }

    #[inline(always)]
    pub fn unit(&self, lane: usize) -> UnitShape {
        let holds = |unit: &UnitShape| self.lanes_with(*unit) >> lane & 1 != 0;
        UnitShape::ALL
            .into_iter()
            .find(holds)
            .unwrap_or(UnitShape::Cube)
    }

    /// The transform from the leaf's frame to that of one shape.
    #[inline(always)]
    pub fn to_local(&self, lane: usize) -> Affine3A {
        Affine3A::from_cols(
            self.column(0, lane),
            self.column(1, lane),
            self.column(2, lane),
            self.column(3, lane),
        )
    }

    #[inline(always)]
    fn column(&self, index: usize, lane: usize) -> Vec3A {
        let [x, y, z] = &self.to_local[index];
        Vec3A::new(x[lane % WIDTH], y[lane % WIDTH], z[lane % WIDTH])
    }

    /// A point in the frame of each shape.
    #[inline(always)]
    pub fn local_points<S: Simd>(&self, simd: S, point: Vec3x8<S>) -> Vec3x8<S> {
        self.local_directions(simd, point) + Vec3x8::load(simd, &self.to_local[3])
    }

    #[inline(always)]
    fn local_directions<S: Simd>(&self, simd: S, direction: Vec3x8<S>) -> Vec3x8<S> {
        let x = Vec3x8::load(simd, &self.to_local[0]);
        let y = Vec3x8::load(simd, &self.to_local[1]);
        let z = Vec3x8::load(simd, &self.to_local[2]);
        x.mul_add(direction.x, y.mul_add(direction.y, z * direction.z))
    }

    /// Where one ray meets each shape.
    #[inline(always)]
    pub fn spans<S: Simd>(
        &self,
        simd: S,
        origin: Vec3x8<S>,
        direction: Vec3x8<S>,
    ) -> Spans<f32x8<S>> {
        let origin = self.local_points(simd, origin);
        let direction = self.local_directions(simd, direction);
        let mut spans = Spans::missing(simd);
        // This is unrolled by hand, so that each test is compiled for its own shape.
        spans = self.with_spans_of(UnitShape::Cube, spans, origin, direction);
        spans = self.with_spans_of(UnitShape::Sphere, spans, origin, direction);
        spans = self.with_spans_of(UnitShape::Cylinder, spans, origin, direction);
        spans = self.with_spans_of(UnitShape::Triangle, spans, origin, direction);
        self.with_spans_of(UnitShape::BandHull, spans, origin, direction)
    }

    #[inline(always)]
    fn with_spans_of<S: Simd>(
        &self,
        unit: UnitShape,
        spans: Spans<f32x8<S>>,
        origin: Vec3x8<S>,
        direction: Vec3x8<S>,
    ) -> Spans<f32x8<S>> {
        let lanes = self.lanes_with(unit);
        if lanes == 0 {
            return spans;
        }
        let mask = mask32x8::from_bitmask(origin.x.simd, lanes.into());
        spans.replaced(mask, Spans::of(unit, origin, direction))
    }
}
