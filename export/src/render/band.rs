//! EisenScript's `mesh` and `tube`: an outline in one frame, joined to the same outline in another.
//!
//! Stored as triangles, a `mesh` would take eight times the memory of a box. So the hierarchy holds
//! only a box around it, and its triangles are made from the two frames when a ray meets that box.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f32x16};
use glam::{Affine3A, Mat3A, Vec2, Vec3A};

use super::intersect::Spans;
use super::shape::THINNEST;
use super::simd::{Floats, Lanes, Vec3x8, WIDTH, Wide3};

/// The corners of eight triangles. Each is a point of the outline, and 0 or 1 for its frame.
type TriangleBatch = [[Lanes; 3]; 3];

/// The triangles of every band with some outline.
#[derive(Default)]
pub(super) struct BandPattern {
    batches: Vec<TriangleBatch>,
}

impl BandPattern {
    /// `outline` lies in the unit square. The triangles are those that mesh files have.
    pub fn new(outline: &[Vec2]) -> Self {
        let mut triangles = Vec::new();
        for (index, here) in outline.iter().enumerate() {
            let next = outline[(index + 1) % outline.len()];
            triangles.push([here.extend(0.0), next.extend(0.0), next.extend(1.0)]);
            triangles.push([here.extend(0.0), next.extend(1.0), here.extend(1.0)]);
        }

        // Lanes that are left over hold triangles with no area, which nothing hits.
        let mut batches = vec![TriangleBatch::default(); triangles.len().div_ceil(WIDTH)];
        for (index, triangle) in triangles.iter().enumerate() {
            for (corner, stored) in triangle.iter().zip(&mut batches[index / WIDTH]) {
                for axis in 0..3 {
                    stored[axis][index % WIDTH] = corner[axis];
                }
            }
        }
        Self { batches }
    }
}

/// One band in render space. Its outline lies in the xy plane of each frame.
pub(super) struct Band<'a> {
    pub frames: [Affine3A; 2],
    pub pattern: &'a BandPattern,
}

impl Band<'_> {
    /// The frame of a cube from -1 to 1 that encloses the band.
    pub fn hull(&self) -> Affine3A {
        let [from, to] = &self.frames;
        let middle = |frame: &Affine3A| frame.transform_point3a(Vec3A::new(0.5, 0.5, 0.0));
        let along = (middle(to) - middle(from)).normalize_or(Vec3A::Z);
        let width = from.matrix3.x_axis + to.matrix3.x_axis;
        let up = along
            .cross(width)
            .try_normalize()
            .filter(|up| up.dot(along).abs() < 1e-3);
        let up = up.unwrap_or_else(|| along.any_orthonormal_vector());
        let axes = Mat3A::from_cols(up.cross(along), up, along);

        let to_axes = axes.transpose();
        let mut low = Vec3A::INFINITY;
        let mut high = Vec3A::NEG_INFINITY;
        for frame in &self.frames {
            let corner = to_axes * (frame.translation - from.translation);
            let x = to_axes * frame.matrix3.x_axis;
            let y = to_axes * frame.matrix3.y_axis;
            low = low.min(corner + x.min(Vec3A::ZERO) + y.min(Vec3A::ZERO));
            high = high.max(corner + x.max(Vec3A::ZERO) + y.max(Vec3A::ZERO));
        }
        let half = (high - low) * 0.5;
        let reach = half + half.max_element() * 2e-3 + THINNEST;
        Affine3A {
            matrix3: axes * Mat3A::from_diagonal(reach.into()),
            translation: from.translation + axes * low.midpoint(high),
        }
    }

    pub fn batch_count(&self) -> usize {
        self.pattern.batches.len()
    }

    /// Eight of the band's triangles, ready for rays from `origin`.
    #[inline(always)]
    pub fn triangles<S: Simd>(&self, simd: S, batch: usize, origin: Vec3A) -> Triangles<f32x8<S>> {
        // The corners are taken from the band's own origin, where they keep their precision.
        let [a, b, c] = &self.pattern.batches[batch];
        let a = self.corners(simd, a);
        let ab = self.corners(simd, b) - a;
        let ac = self.corners(simd, c) - a;
        let to_a = a - Vec3x8::splat(simd, origin - self.frames[0].translation);
        let normal = ab.cross(ac);
        Triangles {
            normal,
            height: normal.dot(to_a),
            for_u: ac.cross(to_a),
            for_v: to_a.cross(ab),
        }
    }

    #[inline(always)]
    fn corners<S: Simd>(&self, simd: S, pattern: &[Lanes; 3]) -> Vec3x8<S> {
        let Vec3x8 { x, y, z: is_second } = Vec3x8::load(simd, pattern);
        let [from, to] = &self.frames;
        let in_first = Vec3x8::splat(simd, from.matrix3.x_axis)
            .mul_add(x, Vec3x8::splat(simd, from.matrix3.y_axis) * y);
        let in_second = Vec3x8::splat(simd, to.matrix3.x_axis)
            .mul_add(x, Vec3x8::splat(simd, to.matrix3.y_axis) * y)
            + Vec3x8::splat(simd, to.translation - from.translation);
        (in_second - in_first).mul_add(is_second, in_first)
    }
}

/// The half of the Möller–Trumbore test that depends only on the triangles and the rays' origin.
/// Dividing each of the other fields' products with a direction by that of `normal` gives the
/// distance and the two barycentric coordinates.
pub(super) struct Triangles<V> {
    pub normal: Wide3<V>,
    height: V,
    for_u: Wide3<V>,
    for_v: Wide3<V>,
}

impl<V: Floats> Triangles<V> {
    #[inline(always)]
    pub fn spans(&self, direction: Wide3<V>) -> Spans<V> {
        let scale = self.normal.dot(direction).recip();
        let u = self.for_u.dot(direction) * scale;
        let v = self.for_v.dot(direction) * scale;
        Spans::of_triangle(u, v, self.height * scale)
    }
}

impl<S: Simd> Triangles<f32x8<S>> {
    /// One of the triangles, in every lane of a packet.
    #[inline(always)]
    pub fn broadcast(&self, lane: usize) -> Triangles<f32x16<S>> {
        let simd = self.height.simd;
        Triangles {
            normal: Wide3::splat(simd, self.normal.lane(lane)),
            height: f32x16::splat(simd, self.height[lane]),
            for_u: Wide3::splat(simd, self.for_u.lane(lane)),
            for_v: Wide3::splat(simd, self.for_v.lane(lane)),
        }
    }
}
