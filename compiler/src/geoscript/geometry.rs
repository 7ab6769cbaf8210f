//! Symbolic plane geometry: lines, circles and similarities, and the constructions among them.

use super::complex::Complex;
use super::graph::Real;

/// The point (x, y) is the number x + iy.
pub(super) type Point<'g> = Complex<'g>;

pub(super) fn coordinates(point: Point<'_>) -> [Real<'_>; 2] {
    [point.re, point.im]
}

/// A directed line or segment, which runs from the first point to the second.
#[derive(Clone, Copy)]
pub(super) struct Line<'g>(pub [Point<'g>; 2]);

impl<'g> Line<'g> {
    /// The line from `origin` to `origin + offset`.
    pub fn along(origin: Point<'g>, offset: Complex<'g>) -> Self {
        Self([origin, origin + offset])
    }

    /// The vector from the first point to the second.
    pub fn offset(self) -> Complex<'g> {
        self.0[1] - self.0[0]
    }

    /// The unit vector along the line.
    pub fn direction(self) -> Complex<'g> {
        self.offset().unit()
    }

    /// The distance of `point` from the line, which is positive on the left.
    pub fn signed_distance(self, point: Point<'g>) -> Real<'g> {
        if self.0.contains(&point) {
            point.re.lift(0.0)
        } else {
            self.direction().cross(point - self.0[0])
        }
    }

    /// The foot of the perpendicular from `point`.
    pub fn foot(self, point: Point<'g>) -> Point<'g> {
        point - self.direction().times_i() * self.signed_distance(point)
    }

    /// Where the lines cross. It is not finite if they are parallel.
    pub fn intersection(self, other: Self) -> Point<'g> {
        let offset = self.offset();
        let share = (other.0[0] - self.0[0]).cross(other.offset()) / offset.cross(other.offset());
        self.0[0] + offset * share
    }
}

#[derive(Clone, Copy)]
pub(super) struct Circle<'g> {
    pub center: Point<'g>,
    pub radius: Real<'g>,
}

impl<'g> Circle<'g> {
    /// The circumcircle of a triangle.
    pub fn through([a, b, c]: [Point<'g>; 3]) -> Self {
        let u = b - a;
        let v = c - a;
        let offset = (u * v.dot(v) - v * u.dot(u)).times_i() / Complex::from(u.cross(v) * 2.0);
        Self {
            center: a + offset,
            radius: offset.abs(),
        }
    }

    /// A triangle's incircle if `sign` is 1, or its excircle opposite `b` if `sign` is -1.
    pub fn touching([a, b, c]: [Point<'g>; 3], sign: f64) -> Self {
        // These are the barycentric coordinates of the centre.
        let weights = [b.distance(c), c.distance(a) * sign, a.distance(b)];
        let total = weights[0] + weights[1] + weights[2];
        let center = (a * weights[0] + b * weights[1] + c * weights[2]) / Complex::from(total);
        Self {
            center,
            radius: (b - a).cross(c - a).abs() / total,
        }
    }
}

/// A similarity: `z ↦ factor · z + offset`, with the conjugate of z if it mirrors.
#[derive(Clone, Copy)]
pub(super) struct Transform<'g> {
    pub factor: Complex<'g>,
    pub offset: Complex<'g>,
    pub mirrors: bool,
}

impl<'g> Transform<'g> {
    /// The similarity that leaves `fixed` where it is.
    pub fn about(fixed: Point<'g>, factor: Complex<'g>, mirrors: bool) -> Self {
        let linear = Self {
            factor,
            offset: fixed.lift(0.0),
            mirrors,
        };
        Self {
            offset: fixed - linear.apply(fixed),
            ..linear
        }
    }

    pub fn apply(self, mut point: Point<'g>) -> Point<'g> {
        if self.mirrors {
            point = point.conjugate();
        }
        self.factor * point + self.offset
    }

    /// The composition that applies `first`, and then this.
    pub fn after(self, first: Self) -> Self {
        let linear = Self {
            offset: self.offset.lift(0.0),
            ..self
        };
        Self {
            factor: linear.apply(first.factor),
            offset: self.apply(first.offset),
            mirrors: self.mirrors != first.mirrors,
        }
    }
}

/// Twice a polygon's area, by the shoelace formula. It is positive when counter-clockwise.
pub(super) fn doubled_area<'g>(points: &[Point<'g>]) -> Real<'g> {
    let mut sum = points[0].re.lift(0.0);
    for pair in points[1..].windows(2) {
        sum = sum + (pair[0] - points[0]).cross(pair[1] - points[0]);
    }
    sum
}
