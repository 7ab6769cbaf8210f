//! The things that an expression can be, and the plain geometry among them.

use std::fmt;

use polyvm_runtime::text::rounded;

use super::complex::Complex;
use super::graph::Real;

pub(super) type Point<'g> = Complex<'g>;

/// The powers of length and of angle.
#[derive(Clone, Copy)]
pub(super) struct Unit {
    pub length: f64,
    pub angle: f64,
}

impl Unit {
    pub const NONE: Self = Self {
        length: 0.0,
        angle: 0.0,
    };
    pub const LENGTH: Self = Self {
        length: 1.0,
        angle: 0.0,
    };
    pub const AREA: Self = Self {
        length: 2.0,
        angle: 0.0,
    };
    pub const ANGLE: Self = Self {
        length: 0.0,
        angle: 1.0,
    };

    pub fn times(self, other: Self) -> Self {
        Self {
            length: self.length + other.length,
            angle: self.angle + other.angle,
        }
    }

    pub fn power(self, exponent: f64) -> Self {
        Self {
            length: self.length * exponent,
            angle: self.angle * exponent,
        }
    }

    /// A bare number never becomes an angle, lest degrees be taken for radians.
    pub fn suits_bare_numbers(self) -> bool {
        self == Self { angle: 0.0, ..self }
    }
}

/// The powers are rationals with small denominators, so any two that differ do so by far more than rounding.
impl PartialEq for Unit {
    fn eq(&self, other: &Self) -> bool {
        (self.length - other.length)
            .abs()
            .max((self.angle - other.angle).abs())
            < 1e-11
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let factor = |(name, power): (&str, f64)| match rounded(power, 4).as_str() {
            "0" => None,
            "1" => Some(name.to_owned()),
            power => Some(format!("{name}^{power}")),
        };
        let factors: Vec<_> = [("length", self.length), ("angle", self.angle)]
            .into_iter()
            .filter_map(factor)
            .collect();
        f.write_str(&if factors.is_empty() {
            "dimensionless".to_owned()
        } else {
            factors.join(" ")
        })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Number<'g> {
    pub value: Complex<'g>,
    /// With none it is open, and takes whatever unit it meets.
    pub unit: Option<Unit>,
    /// What it is the size of.
    pub measures: Option<Measured<'g>>,
}

#[derive(Clone, Copy)]
pub(super) enum Measured<'g> {
    Length([Point<'g>; 2]),
    Angle([Point<'g>; 3]),
}

/// It runs from the first point to the second.
#[derive(Clone, Copy)]
pub(super) struct Line<'g>(pub [Point<'g>; 2]);

impl<'g> Line<'g> {
    pub fn along(origin: Point<'g>, offset: Complex<'g>) -> Self {
        Self([origin, origin + offset])
    }

    pub fn offset(self) -> Complex<'g> {
        self.0[1] - self.0[0]
    }

    pub fn direction(self) -> Complex<'g> {
        self.offset().unit()
    }

    /// The distance of `point`, positive on the left.
    pub fn side(self, point: Point<'g>) -> Real<'g> {
        if self.0.contains(&point) {
            point.re.lift(0.0)
        } else {
            self.direction().cross(point - self.0[0])
        }
    }

    pub fn foot(self, point: Point<'g>) -> Point<'g> {
        point - self.direction().turned() * self.side(point)
    }

    pub fn meet(self, other: Self) -> Point<'g> {
        self.0[0]
            + self.offset()
                * ((other.0[0] - self.0[0]).cross(other.offset())
                    / self.offset().cross(other.offset()))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Circle<'g> {
    pub center: Point<'g>,
    pub radius: Real<'g>,
}

impl<'g> Circle<'g> {
    pub fn through([a, b, c]: [Point<'g>; 3]) -> Self {
        let (u, v) = (b - a, c - a);
        let offset = (u * v.dot(v) - v * u.dot(u)).turned() / Complex::from(u.cross(v) * 2.0);
        Self {
            center: a + offset,
            radius: offset.abs(),
        }
    }

    /// The incircle for a `sign` of 1; for -1, the excircle opposite the middle point.
    pub fn touching([a, b, c]: [Point<'g>; 3], sign: f64) -> Self {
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
    /// The one that leaves `fixed` where it is.
    pub fn about(fixed: Point<'g>, factor: Complex<'g>, mirrors: bool) -> Self {
        Self {
            offset: fixed
                - Self {
                    factor,
                    offset: fixed.lift(0.0),
                    mirrors,
                }
                .apply(fixed),
            factor,
            mirrors,
        }
    }

    pub fn apply(self, point: Point<'g>) -> Point<'g> {
        self.factor
            * if self.mirrors {
                point.conjugate()
            } else {
                point
            }
            + self.offset
    }

    pub fn after(self, first: Self) -> Self {
        let factor = Self {
            offset: self.offset.lift(0.0),
            ..self
        }
        .apply(first.factor);
        Self {
            factor,
            offset: self.apply(first.offset),
            mirrors: self.mirrors != first.mirrors,
        }
    }
}

#[derive(Clone)]
pub(super) enum Value<'g> {
    /// One point, or a collection.
    Points(Vec<Point<'g>>),
    Line(Line<'g>),
    Segment(Line<'g>),
    Circle(Circle<'g>),
    Transform(Transform<'g>),
    Number(Number<'g>),
}

impl<'g> Value<'g> {
    pub fn number(value: impl Into<Complex<'g>>, unit: impl Into<Option<Unit>>) -> Self {
        Self::Number(Number {
            value: value.into(),
            unit: unit.into(),
            measures: None,
        })
    }

    /// What it is, for a message.
    pub fn describe(&self) -> String {
        match self {
            Self::Points(points) if points.len() == 1 => "a point".to_owned(),
            Self::Points(points) => format!("a collection of {} points", points.len()),
            Self::Line(_) => "a line".to_owned(),
            Self::Segment(_) => "a segment".to_owned(),
            Self::Circle(_) => "a circle".to_owned(),
            Self::Transform(_) => "a transform".to_owned(),
            Self::Number(Number { unit, .. }) => match *unit {
                None => "a bare number".to_owned(),
                Some(unit) if unit == Unit::NONE => "a dimensionless number".to_owned(),
                Some(unit) if unit == Unit::ANGLE => "an angle".to_owned(),
                Some(unit) if unit == Unit::LENGTH => "a length".to_owned(),
                Some(unit) => format!("a number of unit {unit}"),
            },
        }
    }
}

/// Twice the shoelace area, positive when counter-clockwise.
pub(super) fn doubled_area<'g>(points: &[Point<'g>]) -> Real<'g> {
    points[1..]
        .windows(2)
        .fold(points[0].re.lift(0.0), |sum, pair| {
            sum + (pair[0] - points[0]).cross(pair[1] - points[0])
        })
}
