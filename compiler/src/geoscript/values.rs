//! The values of expressions. They are symbolic: each is made of nodes of the expression graph.

use smallvec::SmallVec;

use super::complex::Complex;
use super::geometry::{Circle, Line, Point, PointIds, Transform};
use super::graph::{ExprGraph, NodeId};
use super::units::Unit;

/// A complex number with a unit.
#[derive(Clone, Copy)]
pub(super) struct Number<'g> {
    pub value: Complex<'g>,
    /// `None` for a bare number, such as a literal, which takes whatever unit it meets.
    pub unit: Option<Unit>,
    /// The visible length or angle that this is the size of, which an equation may mark.
    pub measures: Option<Measured>,
    /// Whether it was computed from `pi`. A bare number then may be an angle, in radians.
    pub has_pi: bool,
}

impl<'g> Number<'g> {
    /// A number that measures nothing in the figure.
    pub fn new(value: impl Into<Complex<'g>>, unit: impl Into<Option<Unit>>) -> Self {
        Self {
            value: value.into(),
            unit: unit.into(),
            measures: None,
            has_pi: false,
        }
    }

    /// Whether it has this unit, or is a bare number that may take it.
    pub fn fits(self, unit: Unit) -> bool {
        match self.unit {
            Some(own) => own == unit,
            None => unit.accepts_bare_numbers() || (self.has_pi && unit == Unit::ANGLE),
        }
    }
}

/// A part of the figure whose size a number is.
#[derive(Clone, Copy)]
pub(super) enum Measured {
    Length([PointIds; 2]),
    /// The vertex is the middle point.
    Angle([PointIds; 3]),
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
        Self::Number(Number::new(value, unit))
    }

    /// The point, if this is exactly one.
    pub fn as_point(&self) -> Option<Point<'g>> {
        match self {
            Self::Points(points) if points.len() == 1 => Some(points[0]),
            _ => None,
        }
    }

    pub fn stored(&self) -> StoredValue {
        let (kind, nodes) = match *self {
            Self::Points(ref points) => (
                ValueKind::Points,
                points.iter().flat_map(|point| point.ids()).collect(),
            ),
            Self::Line(line) => (ValueKind::Line, line.ids().concat()),
            Self::Segment(line) => (ValueKind::Segment, line.ids().concat()),
            Self::Circle(Circle { center, radius }) => (
                ValueKind::Circle,
                vec![center.re.id, center.im.id, radius.id],
            ),
            Self::Transform(Transform {
                factor,
                offset,
                mirrors,
            }) => (
                ValueKind::Transform { mirrors },
                [factor.ids(), offset.ids()].concat(),
            ),
            Self::Number(Number {
                value,
                unit,
                measures,
                has_pi,
            }) => (
                ValueKind::Number {
                    unit,
                    measures,
                    has_pi,
                },
                value.ids().into(),
            ),
        };
        StoredValue {
            kind,
            nodes: SmallVec::from_slice(&nodes),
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

/// A [`GeoValue`] that does not borrow the graph, and so can outlive an input.
#[derive(Clone)]
pub(super) struct StoredValue {
    pub kind: ValueKind,
    /// What it is made of, in the order in which the REPL prints it.
    pub nodes: SmallVec<[NodeId; 4]>,
}

/// All of a value but its nodes.
#[derive(Clone, Copy)]
pub(super) enum ValueKind {
    Points,
    Line,
    Segment,
    Circle,
    Transform {
        mirrors: bool,
    },
    Number {
        unit: Option<Unit>,
        measures: Option<Measured>,
        has_pi: bool,
    },
}

impl StoredValue {
    /// The point, if this is exactly one.
    pub fn as_point(&self) -> Option<PointIds> {
        let nodes = self.nodes[..].try_into().ok();
        nodes.filter(|_| matches!(self.kind, ValueKind::Points))
    }

    /// The real and imaginary parts and the unit as text, if this is a number.
    pub fn as_number(&self) -> Option<([NodeId; 2], String)> {
        let ValueKind::Number { unit, .. } = self.kind else {
            return None;
        };
        let unit = unit.map_or("no unit yet".to_owned(), |unit| unit.to_string());
        Some(([self.nodes[0], self.nodes[1]], unit))
    }

    pub fn load<'g>(&self, graph: &'g ExprGraph) -> GeoValue<'g> {
        let (pairs, _) = self.nodes.as_chunks();
        let pair = |index: usize| Complex::from_ids(graph, pairs[index]);
        match self.kind {
            ValueKind::Points => GeoValue::Points((0..pairs.len()).map(pair).collect()),
            ValueKind::Line => GeoValue::Line(Line([pair(0), pair(1)])),
            ValueKind::Segment => GeoValue::Segment(Line([pair(0), pair(1)])),
            ValueKind::Circle => GeoValue::Circle(Circle {
                center: pair(0),
                radius: graph.real(self.nodes[2]),
            }),
            ValueKind::Transform { mirrors } => GeoValue::Transform(Transform {
                factor: pair(0),
                offset: pair(1),
                mirrors,
            }),
            ValueKind::Number {
                unit,
                measures,
                has_pi,
            } => GeoValue::Number(Number {
                value: pair(0),
                unit,
                measures,
                has_pi,
            }),
        }
    }
}
