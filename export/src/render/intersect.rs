//! Where rays meet the unit shapes. The lanes may hold one ray in the frames of several shapes, or
//! several rays in the frame of one.

use fearless_simd::prelude::*;

use super::shape::UnitShape;
use super::simd::{Floats, Wide3};

/// Neighbouring triangles overlap by this share of their size, so that no ray slips between them.
const SEAM: f32 = 1e-4;

/// Where each ray enters and leaves a shape. It misses unless `entry <= exit`.
#[derive(Clone, Copy)]
pub(super) struct Spans<V> {
    pub entry: V,
    pub exit: V,
}

impl<V: Floats> Spans<V> {
    #[inline(always)]
    pub fn missing(simd: V::Isa) -> Self {
        Self {
            entry: V::splat(simd, f32::INFINITY),
            exit: V::splat(simd, f32::NEG_INFINITY),
        }
    }

    #[inline(always)]
    pub fn of(unit: UnitShape, origin: Wide3<V>, direction: Wide3<V>) -> Self {
        match unit {
            UnitShape::Cube | UnitShape::BandHull => slab(origin.x, direction.x)
                .within(slab(origin.y, direction.y))
                .within(slab(origin.z, direction.z)),
            UnitShape::Sphere => unit_ball(origin, direction),
            UnitShape::Cylinder => {
                let x = V::splat(origin.x.token(), 0.0);
                let round = unit_ball(Wide3 { x, ..origin }, Wide3 { x, ..direction });
                slab(origin.x, direction.x).within(round)
            }
            UnitShape::Triangle => {
                let distance = -origin.z / direction.z;
                let point = direction.mul_add(distance, origin);
                Self::of_triangle(point.x, point.y, distance)
            }
        }
    }

    /// For rays that meet a triangle's plane at `distance`, at the barycentric `u` and `v`.
    #[inline(always)]
    pub fn of_triangle(u: V, v: V, distance: V) -> Self {
        let is_inside = u.simd_ge(-SEAM) & v.simd_ge(-SEAM) & (u + v).simd_le(1.0 + SEAM);
        let flat = Self {
            entry: distance,
            exit: distance,
        };
        Self::missing(u.token()).replaced(is_inside, flat)
    }

    /// `other` in the lanes of `mask`, and `self` in the rest.
    #[inline(always)]
    pub fn replaced(self, mask: V::Mask, other: Self) -> Self {
        Self {
            entry: mask.select(other.entry, self.entry),
            exit: mask.select(other.exit, self.exit),
        }
    }

    /// The part of these spans that also lies in `other`.
    #[inline(always)]
    fn within(self, other: Self) -> Self {
        Self {
            entry: self.entry.max(other.entry),
            exit: self.exit.min(other.exit),
        }
    }

    /// Whether any of the shape lies between `near` and `far`.
    #[inline(always)]
    pub fn overlaps(self, near: V, far: V) -> V::Mask {
        self.entry.simd_le(self.exit) & self.exit.simd_gt(near) & self.entry.simd_lt(far)
    }

    /// The distance to an opaque shape, which is seen from within too. Infinity for a miss.
    #[inline(always)]
    pub fn opaque_distance(self, near: V) -> V {
        let distance = self.entry.simd_gt(near).select(self.entry, self.exit);
        let is_hit = self.entry.simd_le(self.exit) & distance.simd_gt(near);
        is_hit.select(distance, V::splat(near.token(), f32::INFINITY))
    }

    /// The distance to a clear shape, which is met once, where the ray enters it.
    #[inline(always)]
    pub fn clear_distance(self, near: V) -> V {
        let is_hit = self.entry.simd_le(self.exit) & self.entry.simd_gt(near);
        is_hit.select(self.entry, V::splat(near.token(), f32::INFINITY))
    }
}

/// The normal where rays meet a shape at `distance`. It has any length, and may face either way.
#[inline(always)]
pub(super) fn normal<V: Floats>(
    unit: UnitShape,
    origin: Wide3<V>,
    direction: Wide3<V>,
    distance: V,
) -> Wide3<V> {
    let simd = distance.token();
    let x_axis = Wide3::splat(simd, glam::Vec3A::X);
    let y_axis = Wide3::splat(simd, glam::Vec3A::Y);
    let z_axis = Wide3::splat(simd, glam::Vec3A::Z);
    let point = direction.mul_add(distance, origin);
    match unit {
        UnitShape::Cube | UnitShape::BandHull => {
            // On a thin solid, distances tell which face was hit far better than the point does.
            let x = misfit(slab(origin.x, direction.x), distance);
            let y = misfit(slab(origin.y, direction.y), distance);
            let z = misfit(slab(origin.z, direction.z), distance);
            let y_or_z = z_axis.replaced(y.simd_le(z), y_axis);
            y_or_z.replaced(x.simd_le(y) & x.simd_le(z), x_axis)
        }
        UnitShape::Sphere => point,
        UnitShape::Cylinder => {
            let x = V::splat(simd, 0.0);
            let round = unit_ball(Wide3 { x, ..origin }, Wide3 { x, ..direction });
            let to_cap = misfit(slab(origin.x, direction.x), distance);
            Wide3 { x, ..point }.replaced(to_cap.simd_lt(misfit(round, distance)), x_axis)
        }
        UnitShape::Triangle => z_axis,
    }
}

/// How far `distance` is from the nearer end of each span.
#[inline(always)]
fn misfit<V: Floats>(spans: Spans<V>, distance: V) -> V {
    (spans.entry - distance)
        .abs()
        .min((spans.exit - distance).abs())
}

/// Where a ray is between -1 and 1 on one axis.
#[inline(always)]
fn slab<V: Floats>(origin: V, direction: V) -> Spans<V> {
    let inverse = direction.recip();
    let low = (-origin - 1.0) * inverse;
    let high = (-origin + 1.0) * inverse;
    Spans {
        entry: low.min(high),
        exit: low.max(high),
    }
}

/// Where a ray is in the unit ball. Working from its closest approach stays exact for a far-off
/// origin, where the quadratic formula would cancel.
#[inline(always)]
fn unit_ball<V: Floats>(origin: Wide3<V>, direction: Wide3<V>) -> Spans<V> {
    let inverse_square = direction.dot(direction).max(f32::MIN_POSITIVE).recip();
    let closest = -origin.dot(direction) * inverse_square;
    let point = direction.mul_add(closest, origin);
    let depth = -point.dot(point) + 1.0;
    let half = (depth.max(0.0) * inverse_square).sqrt();
    let inside = Spans {
        entry: closest - half,
        exit: closest + half,
    };
    Spans::missing(half.token()).replaced(depth.simd_ge(0.0), inside)
}
