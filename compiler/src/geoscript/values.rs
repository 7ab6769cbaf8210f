//! The values of expressions. They are symbolic: each is made of nodes of the expression graph.

use super::complex::Complex;
use super::geometry::{Circle, Line, Point, Transform};
use super::graph::NodeId;
use super::units::Unit;

/// A complex number with a unit.
#[derive(Clone, Copy)]
pub(super) struct Number<'g> {
    pub value: Complex<'g>,
    /// `None` for a bare number, such as a literal, which takes whatever unit it meets.
    pub unit: Option<Unit>,
    /// The visible length or angle that this is the size of, which an equation may mark.
    pub measures: Option<Measured<'g>>,
}

/// A part of the figure whose size a number is.
#[derive(Clone, Copy)]
pub(super) enum Measured<'g> {
    Length([Point<'g>; 2]),
    /// The vertex is the middle point.
    Angle([Point<'g>; 3]),
}

/// What an expression evaluates to.
#[derive(Clone)]
pub(super) enum GeoValue<'g> {
    /// One point, or a collection.
    Points(Vec<Point<'g>>),
    Line(Line<'g>),
    Segment(Line<'g>),
    Circle(Circle<'g>),
    Transform(Transform<'g>),
    Number(Number<'g>),
}

impl<'g> GeoValue<'g> {
    /// A number that measures nothing in the figure.
    pub fn number(value: impl Into<Complex<'g>>, unit: impl Into<Option<Unit>>) -> Self {
        Self::Number(Number {
            value: value.into(),
            unit: unit.into(),
            measures: None,
        })
    }

    /// The point, if this is exactly one.
    pub fn as_point(&self) -> Option<Point<'g>> {
        match self {
            Self::Points(points) if points.len() == 1 => Some(points[0]),
            _ => None,
        }
    }

    /// The nodes that it is made of, in the order in which the REPL prints them.
    pub fn nodes(&self) -> Vec<NodeId> {
        match self {
            Self::Points(points) => points.iter().flat_map(|point| point.ids()).collect(),
            Self::Line(line) | Self::Segment(line) => line.0.map(Complex::ids).concat(),
            Self::Circle(Circle { center, radius }) => vec![center.re.id, center.im.id, radius.id],
            Self::Transform(transform) => [transform.factor.ids(), transform.offset.ids()].concat(),
            Self::Number(number) => number.value.ids().into(),
        }
    }

    /// Its type in words, for a message.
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
