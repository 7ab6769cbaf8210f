//! Where one ray meets a part. It serves a click in the viewer; pictures have a faster tracer.

use glam::{DAffine3, DVec3};

use super::{Bounds, Mesh, Part};

/// A triangle is widened by this share, so that rounding opens no crack between two.
const EDGE_MARGIN: f64 = 1e-9;

/// A half-line from the eye.
#[derive(Clone, Copy, Debug)]
pub struct Ray {
    origin: DVec3,
    /// A unit vector.
    direction: DVec3,
    /// How near the ray must pass to a line or a dot, which have no width of their own.
    reach: f64,
}

impl Ray {
    /// `None` if the direction has no length.
    pub fn new(origin: [f64; 3], direction: [f64; 3], reach: f64) -> Option<Self> {
        Some(Self {
            origin: origin.into(),
            direction: DVec3::from(direction).try_normalize()?,
            reach: reach.max(0.0),
        })
    }

    /// The distance to where the ray first meets `part`.
    pub(crate) fn hit(&self, part: &Part) -> Option<f64> {
        self.entry(part.rough_bounds()?)?;
        let crossings = self.crossings(part.mesh(), part.transform);
        crossings.min_by(f64::total_cmp)
    }

    /// The distance at which the ray comes within its reach of `bounds`, by the slab method.
    pub(crate) fn entry(&self, bounds: Bounds) -> Option<f64> {
        let Bounds { low, high } = bounds.grown(self.reach);
        let to_low = (low - self.origin) / self.direction;
        let to_high = (high - self.origin) / self.direction;
        let entry = to_low.min(to_high).max_element().max(0.0);
        (entry <= to_low.max(to_high).min_element()).then_some(entry)
    }

    /// The distance to each triangle, line and point of a placed mesh that the ray meets.
    pub(crate) fn crossings(&self, mesh: &Mesh, transform: DAffine3) -> impl Iterator<Item = f64> {
        let vertex = move |index: u32| transform.transform_point3(mesh.vertices[index as usize]);
        let triangles = mesh.triangles.iter();
        let triangles = triangles.filter_map(move |corners| self.cross(corners.map(vertex)));
        let points = mesh.points.iter().map(|&point| [point; 2]);
        let segments = mesh.lines.iter().copied().chain(points);
        let segments = segments.filter_map(move |ends| self.pass(ends.map(vertex)));
        triangles.chain(segments).filter(|&distance| distance > 0.0)
    }

    /// The Möller–Trumbore test of a triangle.
    fn cross(&self, [a, b, c]: [DVec3; 3]) -> Option<f64> {
        let across = self.direction.cross(c - a);
        let determinant = (b - a).dot(across);
        let offset = self.origin - a;
        let turned = offset.cross(b - a);
        let u = offset.dot(across) / determinant;
        let v = self.direction.dot(turned) / determinant;
        let is_inside = u >= -EDGE_MARGIN && v >= -EDGE_MARGIN && u + v <= 1.0 + EDGE_MARGIN;
        is_inside.then(|| (c - a).dot(turned) / determinant)
    }

    /// The distance at which the ray passes a segment, if that is within its reach.
    fn pass(&self, [from, to]: [DVec3; 2]) -> Option<f64> {
        // Seen along the ray, the ray is the origin and the segment lies in a plane.
        let start = (from - self.origin).reject_from_normalized(self.direction);
        let along = (to - from).reject_from_normalized(self.direction);
        let share = -start.dot(along) / along.length_squared().max(f64::MIN_POSITIVE);
        let share = share.clamp(0.0, 1.0);
        let is_near = (start + along * share).length() <= self.reach;
        is_near.then(|| (from.lerp(to, share) - self.origin).dot(self.direction))
    }
}
