//! Symbolic plane geometry: lines, circles and similarities, and the constructions among them.

use super::complex::Complex;
use super::graph::{Binary, NodeId, Real};

/// The point (x, y) is the number x + iy.
pub(super) type Point<'g> = Complex<'g>;

/// A point that outlives an input: the nodes of its x and y.
pub(super) type PointIds = [NodeId; 2];

/// A directed line or segment, which runs from the first point to the second.
#[derive(Clone, Copy)]
pub(super) struct Line<'g>(pub [Point<'g>; 2]);

impl<'g> Line<'g> {
    /// The line from `origin` to `origin + offset`.
    pub fn along(origin: Point<'g>, offset: Complex<'g>) -> Self {
        Self([origin, origin + offset])
    }

    pub fn ids(self) -> [PointIds; 2] {
        self.0.map(Complex::ids)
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

    /// How far `point` is inside each end of the segment, measured along it. Outside is negative.
    pub fn insets(self, point: Point<'g>) -> [Real<'g>; 2] {
        [point - self.0[0], self.0[1] - point].map(|offset| self.direction().dot(offset))
    }

    /// How far `point` is beside the segment, and how far past an end. The modulus of this is its
    /// distance from the segment.
    pub fn offset_from_segment(self, point: Point<'g>) -> Complex<'g> {
        let [before, beyond] = self.insets(point).map(|inset| (-inset).positive_part());
        Complex {
            re: self.signed_distance(point),
            im: before + beyond,
        }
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
    /// The distance of `point` from the circle, which is positive outside.
    pub fn signed_distance(self, point: Point<'g>) -> Real<'g> {
        point.distance(self.center) - self.radius
    }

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

    /// The reflection in a line.
    pub fn mirror(line: Line<'g>) -> Self {
        // It is the same as mirroring in the real axis and turning by twice the line's angle.
        Self::about(line.0[0], line.direction().power(2, 1), true)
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

/// The angle from `u` to `v`, from -π to π.
pub(super) fn signed_angle<'g>(u: Complex<'g>, v: Complex<'g>) -> Real<'g> {
    u.cross(v).combine(Binary::Atan2, u.dot(v))
}

pub(super) fn mean<'g>(values: &[Complex<'g>]) -> Complex<'g> {
    let mut sum = values[0];
    for &value in &values[1..] {
        sum = sum + value;
    }
    sum / sum.lift(values.len() as f64)
}

/// The distance of `point` from the outline of a polygon, which is positive inside. The polygon
/// need not be convex: a point is inside if the outline winds around it.
pub(super) fn depth_in_polygon<'g>(point: Point<'g>, corners: &[Point<'g>]) -> Real<'g> {
    let side = |at: usize| Line([corners[at], corners[(at + 1) % corners.len()]]);
    let mut distance = side(0).offset_from_segment(point).abs();
    let mut winding = point.re.lift(0.0);
    for side in (0..corners.len()).map(side) {
        distance = distance.min(side.offset_from_segment(point).abs());
        winding = winding + signed_angle(side.0[0] - point, side.0[1] - point);
    }
    distance * (winding.abs() - std::f64::consts::PI).sign()
}

/// Twice a polygon's area, by the shoelace formula. It is positive when counter-clockwise.
pub(super) fn doubled_area<'g>(points: &[Point<'g>]) -> Real<'g> {
    let mut sum = points[0].re.lift(0.0);
    for pair in points[1..].windows(2) {
        sum = sum + (pair[0] - points[0]).cross(pair[1] - points[0]);
    }
    sum
}
