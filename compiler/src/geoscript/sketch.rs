//! What a script has said so far: its unknowns, its constraints, and what it draws.

use polyvm_runtime::geoscript::{Demand, Extent, Item, Label, Shape, Stated, Style, Unknown};
use polyvm_vm::Span;

use super::complex::Complex;
use super::graph::{Graph, NodeId, Real};
use super::looks::Look;
use super::values::{Circle, Line, Measured, Number, Point, Unit, Value, doubled_area};
use crate::syntax::tokens::Parsed;

/// The least margins, against the figure's size: of `<`, of `!=`, and of what keeps a construction defined.
pub(super) const STRICT: Demand = Demand::AtLeast(2e-6);
pub(super) const CLEAR: Demand = Demand::AtLeast(1.5e-3);
pub(super) const WEAK: Demand = Demand::AtLeast(0.0);
const DEFINED: Demand = Demand::AtLeast(1e-7);

pub(super) struct Condition<'g> {
    pub value: Real<'g>,
    pub demand: Demand,
    /// The power of length in its unit.
    pub power: f64,
    pub source: Span,
}

pub(super) struct Drawn<'g> {
    pub shape: Shape<Real<'g>>,
    pub style: Style,
    pub label: Option<Label>,
    pub shows_label: bool,
    pub is_hidden: bool,
    pub source: Span,
}

#[derive(Clone, Copy)]
pub(super) struct FreePoint<'g> {
    pub point: Point<'g>,
    /// A number that it shares with those that it may coincide with.
    pub class: usize,
}

pub(super) struct Sketch<'g> {
    pub graph: &'g Graph,
    /// The rule or call being read.
    pub source: Span,
    pub unknowns: Vec<Unknown>,
    pub conditions: Vec<Condition<'g>>,
    pub free_points: Vec<FreePoint<'g>>,
    /// Points that must lie in order, after the numbers of what they lie on.
    pub arrangements: Vec<(Vec<Real<'g>>, Vec<Point<'g>>)>,
    /// The lengths that bare numbers have stood for.
    pub lengths: Vec<f64>,
    pub drawn: Vec<Drawn<'g>>,
    pub stated: Vec<Stated<NodeId>>,
}

/// The lengths of a sketch's lists at one moment, and its free points, whose classes may change.
pub(super) struct Demands<'g> {
    conditions: usize,
    arrangements: usize,
    lengths: usize,
    stated: usize,
    free_points: Vec<FreePoint<'g>>,
}

pub(super) fn coordinates(point: Point<'_>) -> [Real<'_>; 2] {
    [point.re, point.im]
}

impl<'g> Sketch<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        Self {
            graph,
            source: Span::default(),
            unknowns: Vec::new(),
            conditions: Vec::new(),
            free_points: Vec::new(),
            arrangements: Vec::new(),
            lengths: Vec::new(),
            drawn: Vec::new(),
            stated: Vec::new(),
        }
    }

    pub fn unknown(&mut self, kind: Unknown) -> Real<'g> {
        self.unknowns.push(kind);
        self.graph.unknown(self.unknowns.len() - 1)
    }

    pub fn free_point(&mut self) -> Point<'g> {
        let point = Complex {
            re: self.unknown(Unknown::X),
            im: self.unknown(Unknown::Y),
        };
        self.free_points.push(FreePoint {
            point,
            class: self.free_points.len(),
        });
        point
    }

    /// The first unknown of a free point.
    pub fn freedom(&self, point: Point<'g>) -> Option<usize> {
        point.re.unknown().filter(|&first| {
            self.unknowns[first] == Unknown::X && point.im.unknown() == Some(first + 1)
        })
    }

    pub fn allow_coincidence(&mut self, a: Point<'g>, b: Point<'g>) {
        let class = |point| {
            self.free_points
                .iter()
                .find(|free| free.point == point)
                .map(|free| free.class)
        };
        if let Some((kept, merged)) = class(a).zip(class(b)) {
            self.free_points
                .iter_mut()
                .filter(|free| free.class == merged)
                .for_each(|free| free.class = kept);
        }
    }

    pub fn require(&mut self, value: Real<'g>, demand: Demand, power: f64) {
        let is_met_always = value.constant().is_some_and(|value| match demand {
            Demand::Zero => value == 0.0,
            Demand::AtLeast(margin) => value > 0.0 || value == margin,
        });
        if !is_met_always {
            self.conditions.push(Condition {
                value,
                demand,
                power,
                source: self.source,
            });
        }
    }

    /// How much has been demanded so far, for [`Self::withdraw_to`].
    pub fn demands(&self) -> Demands<'g> {
        Demands {
            conditions: self.conditions.len(),
            arrangements: self.arrangements.len(),
            lengths: self.lengths.len(),
            stated: self.stated.len(),
            free_points: self.free_points.clone(),
        }
    }

    pub fn withdraw_to(&mut self, earlier: Demands<'g>) {
        let Demands {
            conditions,
            arrangements,
            lengths,
            stated,
            free_points,
        } = earlier;
        self.conditions.truncate(conditions);
        self.arrangements.truncate(arrangements);
        self.lengths.truncate(lengths);
        self.stated.truncate(stated);
        self.free_points = free_points;
    }

    /// Requires two directions not to be parallel, as a construction needs.
    pub fn require_crossing(&mut self, u: Complex<'g>, v: Complex<'g>) {
        self.require(u.unit().cross(v.unit()).abs(), DEFINED, 0.0);
    }

    /// The line through two points, which must then differ.
    pub fn line(&mut self, [a, b]: [Point<'g>; 2]) -> Line<'g> {
        if a == b || self.freedom(a).and(self.freedom(b)).is_none() {
            self.require(a.distance(b), DEFINED, 1.0);
        }
        Line([a, b])
    }

    /// Requires the points to be the corners of a convex polygon, in this order, either way round.
    pub fn require_convex(&mut self, points: &[Point<'g>], carrier: Vec<Real<'g>>) {
        let (count, sense) = (points.len(), doubled_area(points).sign());
        let turns = (0..count).map(|at| [at, (at + 1) % count, (at + 2) % count]);
        // Turning one way at every corner is not enough: a star does that. The fan from the first corner rules it out.
        for [a, b, c] in turns.chain((2..count.saturating_sub(2)).map(|at| [0, at, at + 1])) {
            self.require(
                Line([points[c], points[a]]).side(points[b]) * sense,
                STRICT,
                1.0,
            );
        }
        self.arrangements.push((carrier, points.to_vec()));
    }

    /// Gives a number a unit. A bare one that becomes a length says how large the figure is.
    pub fn with_unit(&mut self, number: Number<'g>, unit: Unit) -> Option<Number<'g>> {
        if number.unit.is_none() && unit.length != 0.0 {
            self.note_length(number.value, unit.length);
        }
        number
            .unit
            .map_or(unit.suits_bare_numbers(), |own| own == unit)
            .then_some(Number {
                unit: Some(unit),
                ..number
            })
    }

    pub fn note_length(&mut self, value: Complex<'g>, power: f64) {
        self.lengths.extend(
            value
                .abs()
                .constant()
                .map(|size| size.powf(power.recip()))
                .filter(|size| size.is_normal()),
        );
    }

    /// Notes the sides of an equation, which may earn a mark.
    pub fn state(&mut self, number: Number<'g>, other: Number<'g>, look: &Look<'_>) {
        self.stated
            .extend(
                number
                    .measures
                    .filter(|_| !look.is_hidden)
                    .map(|measured| match measured {
                        Measured::Length(ends) => Stated::Length(ends.map(Complex::ids)),
                        Measured::Angle(corners) => Stated::Angle {
                            corners: corners.map(Complex::ids),
                            is_given: other.value.re.constant().is_some(),
                        },
                    }),
            );
    }

    fn draw(
        &mut self,
        shape: Shape<Real<'g>>,
        style: Style,
        (label, shows_label): (Option<Label>, bool),
        look: &Look<'_>,
    ) {
        self.drawn.push(Drawn {
            shape,
            style,
            label,
            shows_label,
            is_hidden: look.is_hidden,
            source: self.source,
        });
    }

    pub fn show_point(&mut self, point: Point<'g>, look: &Look<'_>) -> Parsed<Value<'g>> {
        self.draw(
            Shape::Point(coordinates(point), look.flag("display_dot", true)?),
            Style::Solid,
            look.label(true)?,
            look,
        );
        Ok(Value::Points(vec![point]))
    }

    /// Draws a stroke that is part of something else.
    pub fn stroke(&mut self, extent: Extent, ends: [Point<'g>; 2], style: Style, look: &Look<'_>) {
        self.draw(
            Shape::Straight(extent, ends.map(coordinates)),
            style,
            (None, false),
            look,
        );
    }

    pub fn show_line_as(
        &mut self,
        line: Line<'g>,
        extent: Extent,
        look: &Look<'_>,
    ) -> Parsed<Value<'g>> {
        self.draw(
            Shape::Straight(extent, line.0.map(coordinates)),
            look.style("style", Style::Solid)?,
            look.label(false)?,
            look,
        );
        Ok(Value::Line(line))
    }

    pub fn show_line(&mut self, line: Line<'g>, look: &Look<'_>) -> Parsed<Value<'g>> {
        self.show_line_as(line, look.extent("type", Extent::Line)?, look)
    }

    pub fn show_circle(&mut self, circle: Circle<'g>, look: &Look<'_>) -> Parsed<Value<'g>> {
        self.draw(
            Shape::Circle(coordinates(circle.center), circle.radius),
            look.style("style", Style::Solid)?,
            look.label(false)?,
            look,
        );
        Ok(Value::Circle(circle))
    }

    pub fn show_segment(
        &mut self,
        ends: [Point<'g>; 2],
        style: Style,
        look: &Look<'_>,
    ) -> Parsed<()> {
        let style = look.style("style", style)?;
        // A segment may be given a label, though it shows none.
        look.label(false)?;
        if look.flag("display_segment", true)? {
            self.stroke(Extent::Segment, ends, style, look);
        }
        Ok(())
    }

    pub fn show_distance(&mut self, [a, b]: [Point<'g>; 2], look: &Look<'_>) -> Parsed<Number<'g>> {
        self.show_segment([a, b], Style::Solid, look)?;
        let measures = Some(Measured::Length([a, b])).filter(|_| !look.is_hidden);
        Ok(Number {
            value: a.distance(b).into(),
            unit: Some(Unit::LENGTH),
            measures,
        })
    }

    pub fn show_arms(&mut self, [a, vertex, b]: [Point<'g>; 3], look: &Look<'_>) -> Parsed<()> {
        let extent = look.extent("arms_type", Extent::Segment)?;
        let style = look.style("arms_style", Style::Solid)?;
        if look.flag("display_arms", true)? {
            self.stroke(extent, [vertex, a], style, look);
            self.stroke(extent, [vertex, b], style, look);
        }
        Ok(())
    }

    pub fn show_polygon(&mut self, corners: Vec<Point<'g>>, look: &Look<'_>) -> Parsed<Value<'g>> {
        let style = look.style("style", Style::Solid)?;
        let has_sides = look.flag("display_segments", true)?;
        for (index, &corner) in corners.iter().enumerate() {
            self.show_point(corner, &look.inner())?;
            if has_sides {
                self.stroke(
                    Extent::Segment,
                    [corner, corners[(index + 1) % corners.len()]],
                    style,
                    look,
                );
            }
        }
        Ok(Value::Points(corners))
    }
}

impl Drawn<'_> {
    pub fn item(&self) -> Item<NodeId> {
        let ids = |point: [Real<'_>; 2]| point.map(|part| part.id);
        let shape = match self.shape {
            Shape::Point(at, has_dot) => Shape::Point(ids(at), has_dot),
            Shape::Straight(extent, through) => Shape::Straight(extent, through.map(ids)),
            Shape::Circle(center, radius) => Shape::Circle(ids(center), radius.id),
        };
        Item {
            shape,
            style: self.style,
            label: self.label.clone().filter(|_| self.shows_label),
        }
    }
}
