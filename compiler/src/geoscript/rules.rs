//! Turns a rule such as `AB < 3` or `P on k` into constraints on real numbers.

use polyvm_runtime::geoscript::{ConstraintKind, Extent, Stated};
use polyvm_vm::Span;

use super::ast::{Relation, RuleOp};
use super::complex::Complex;
use super::geometry::{Circle, Line, Point, depth_in_polygon, signed_angle};
use super::graph::Real;
use super::sketch::{CLEARLY_POSITIVE, NOT_NEGATIVE, STRICTLY_POSITIVE, Sketch};
use super::terms::{Term, unify};
use super::units::Unit;
use super::values::{GeoValue, Number};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

/// What a number is, for the message that shows why a claim fails.
#[derive(Clone, Copy)]
pub(super) enum Quantity {
    /// The value of this part of the script.
    Written(Span),
    Described(&'static str),
}

/// The numbers by which a reader can see whether a rule holds.
pub(super) type Evidence<'g> = Vec<(Quantity, Number<'g>)>;

fn evidence<'g>(what: &'static str, value: Real<'g>, unit: Unit) -> Evidence<'g> {
    vec![(Quantity::Described(what), Number::new(value, unit))]
}

/// Checks the types of the rule `left op right`, and adds its constraints to the sketch.
pub(super) fn add_rule<'g>(
    sketch: &mut Sketch<'g>,
    op: RuleOp,
    left: &Term<'g, '_>,
    right: &Term<'g, '_>,
) -> Parsed<Evidence<'g>> {
    let type_error = |verb: &str| {
        let left = left.value.describe();
        let right = right.value.describe();
        Diagnostic::error(op.span, format!("{left} cannot {verb} {right}"))
    };
    let is_straight = |term: &Term<'g, '_>| term.fits('k') || term.fits('g');
    let points = left.points();

    match op.relation {
        Relation::On if !points.is_empty() && (is_straight(right) || right.fits('c')) => {
            // A pair of points becomes a line. A circle or a segment stays as it is.
            let carrier = right.convert('k', sketch)?;
            Ok(require_on(sketch, points, &carrier, op.is_negated))
        }
        Relation::On => Err(type_error("lie on")),

        Relation::Parallel | Relation::Perpendicular if is_straight(left) && is_straight(right) => {
            require_directions(sketch, op, left, right)
        }
        Relation::Parallel => Err(type_error("be parallel to")),
        Relation::Perpendicular => Err(type_error("be perpendicular to")),

        Relation::Tangent => match (&left.value, &right.value, left, right) {
            (&GeoValue::Circle(a), &GeoValue::Circle(b), ..) => {
                Ok(require_circles_touch(sketch, a, b, op.is_negated))
            }
            (&GeoValue::Circle(circle), _, _, line) | (_, &GeoValue::Circle(circle), line, _)
                if is_straight(line) =>
            {
                require_line_touches(sketch, line, circle, op.is_negated)
            }
            _ => Err(type_error("be tangent to")),
        },

        Relation::Inside | Relation::Outside => {
            let depth = |point| match &right.value {
                GeoValue::Circle(circle) => Some(-circle.signed_distance(point)),
                GeoValue::Points(corners) if corners.len() > 2 => {
                    Some(depth_in_polygon(point, corners))
                }
                _ => None,
            };
            let is_inside = op.relation == Relation::Inside;
            let depths: Option<Vec<_>> = points.iter().copied().map(depth).collect();
            let Some(depths) = depths.filter(|depths| !depths.is_empty()) else {
                return Err(type_error(if is_inside {
                    "lie inside"
                } else {
                    "lie outside"
                }));
            };
            for &depth in &depths {
                let excess = if is_inside { depth } else { -depth };
                require_positive(sketch, excess, op.is_negated, 1.0);
            }
            let least = depths
                .into_iter()
                .reduce(Real::min)
                .expect("there is a point");
            Ok(evidence("the depth inside", least, Unit::LENGTH))
        }

        Relation::SameSide | Relation::OppositeSides => {
            let is_same = op.relation == Relation::SameSide;
            if !(is_straight(right) && (points.len() == 2 || (is_same && points.len() > 2))) {
                let verb = if is_same {
                    "lie on the same side of"
                } else {
                    "lie on opposite sides of"
                };
                return Err(
                    type_error(verb).help("name two points and a line, as in `PQ same_side AB`")
                );
            }
            let line = straight(sketch, right, Extent::Line)?;
            Ok(require_sides(sketch, points, line, is_same, op.is_negated))
        }

        Relation::Equal if left.fits('P') && right.fits('P') => {
            let ends = [points[0], right.points()[0]];
            if !op.is_negated {
                sketch.data.joined.push(ends.map(Complex::ids));
            }
            require_zero(sketch, ends[0] - ends[1], op.is_negated, 1.0);
            Ok(evidence(
                "their distance",
                ends[0].distance(ends[1]),
                Unit::LENGTH,
            ))
        }
        _ if left.fits('n') && right.fits('n') => compare_numbers(sketch, op, left, right),
        _ => Err(type_error("be compared with")),
    }
}

/// The line of a term that is a line, a segment or a pair of points. A pair is drawn with `extent`.
fn straight<'g>(sketch: &mut Sketch<'g>, term: &Term<'g, '_>, extent: Extent) -> Parsed<Line<'g>> {
    match (&term.value, term.points()) {
        (&(GeoValue::Line(line) | GeoValue::Segment(line)), _) => Ok(line),
        (_, points) => {
            let ends = [points[0], points[1]];
            sketch.show_implied_line(ends, extent, &term.props)?;
            Ok(Line(ends))
        }
    }
}

fn compare_numbers<'g>(
    sketch: &mut Sketch<'g>,
    op: RuleOp,
    left: &Term<'g, '_>,
    right: &Term<'g, '_>,
) -> Parsed<Evidence<'g>> {
    let mut sides = [left.to_number(sketch)?, right.to_number(sketch)?];
    unify(sketch, &mut sides, sketch.source)?;
    let [a, b] = sides;
    let length_power = a.unit.map_or(0.0, |unit| unit.length);

    if op.relation == Relation::Equal {
        require_zero(sketch, a.value - b.value, op.is_negated, length_power);
        if !op.is_negated {
            sketch.note_equal(a, b, &left.props)?;
            sketch.note_equal(b, a, &right.props)?;
        }
    } else if op.relation == Relation::Greater {
        require_positive(sketch, a.value.re - b.value.re, op.is_negated, length_power);
    } else {
        require_positive(sketch, b.value.re - a.value.re, op.is_negated, length_power);
    }

    let sides = [
        (Quantity::Written(left.span), a),
        (Quantity::Written(right.span), b),
    ];
    let varies = |(_, side): &(_, Number<'g>)| side.value.re.constant().is_none();
    Ok(sides.into_iter().filter(varies).collect())
}

/// Requires `value` to be above zero, or if the rule is negated, not to be.
fn require_positive<'g>(
    sketch: &mut Sketch<'g>,
    value: Real<'g>,
    is_negated: bool,
    length_power: f64,
) {
    if is_negated {
        sketch.require(-value, NOT_NEGATIVE, length_power);
    } else {
        sketch.require(value, STRICTLY_POSITIVE, length_power);
    }
}

/// Requires `value` to be zero, or if the rule is negated, to be clearly not zero.
fn require_zero<'g>(
    sketch: &mut Sketch<'g>,
    value: Complex<'g>,
    is_negated: bool,
    length_power: f64,
) {
    if is_negated {
        sketch.require(value.abs(), CLEARLY_POSITIVE, length_power);
    } else {
        sketch.require(value.re, ConstraintKind::Zero, length_power);
        sketch.require(value.im, ConstraintKind::Zero, length_power);
    }
}

/// Requires two lines to be parallel or perpendicular.
fn require_directions<'g>(
    sketch: &mut Sketch<'g>,
    op: RuleOp,
    left: &Term<'g, '_>,
    right: &Term<'g, '_>,
) -> Parsed<Evidence<'g>> {
    let lines = [
        straight(sketch, left, Extent::Segment)?,
        straight(sketch, right, Extent::Segment)?,
    ];
    let [u, v] = lines.map(Line::direction);
    let (value, stated) = match op.relation {
        Relation::Parallel => (u.cross(v), Stated::Parallel(lines.map(Line::ids))),
        _ => (u.dot(v), Stated::Perpendicular(lines.map(Line::ids))),
    };
    require_zero(sketch, value.into(), op.is_negated, 0.0);
    if !(op.is_negated || (left.props.is_hidden && right.props.is_hidden)) {
        sketch.data.stated.push(stated);
    }
    Ok(evidence(
        "the angle between them",
        signed_angle(u, v).abs(),
        Unit::ANGLE,
    ))
}

/// Requires a line to touch a circle. A segment must do so between its ends.
fn require_line_touches<'g>(
    sketch: &mut Sketch<'g>,
    term: &Term<'g, '_>,
    circle: Circle<'g>,
    is_negated: bool,
) -> Parsed<Evidence<'g>> {
    let line = straight(sketch, term, Extent::Line)?;
    let distance = line.signed_distance(circle.center).abs();
    require_zero(sketch, (distance - circle.radius).into(), is_negated, 1.0);
    if term.fits('g') && !is_negated {
        for inset in line.insets(circle.center) {
            sketch.require(inset, NOT_NEGATIVE, 1.0);
        }
    }
    let from_center = evidence(
        "the line's distance from the centre",
        distance,
        Unit::LENGTH,
    );
    Ok([
        from_center,
        evidence("the radius", circle.radius, Unit::LENGTH),
    ]
    .concat())
}

/// Requires two circles to touch, from outside or from inside.
fn require_circles_touch<'g>(
    sketch: &mut Sketch<'g>,
    a: Circle<'g>,
    b: Circle<'g>,
    is_negated: bool,
) -> Evidence<'g> {
    // In either case, the centre of the smaller is its own radius away from the larger.
    let distance = a.center.distance(b.center);
    let smaller = a.radius.min(b.radius);
    let larger = a.radius + b.radius - smaller;
    let gap = (distance - larger).abs() - smaller;
    require_zero(sketch, gap.into(), is_negated, 1.0);
    if !is_negated {
        // A circle does not touch itself.
        sketch.require(distance, CLEARLY_POSITIVE, 1.0);
    }
    evidence("the gap between them", gap, Unit::LENGTH)
}

/// Requires the other `points` to be on the same side of `line` as the first, or on the other side.
fn require_sides<'g>(
    sketch: &mut Sketch<'g>,
    points: &[Point<'g>],
    line: Line<'g>,
    is_same: bool,
    is_negated: bool,
) -> Evidence<'g> {
    let first = line.signed_distance(points[0]);
    let side = if is_same { first.sign() } else { -first.sign() };
    if !is_negated {
        sketch.require(first.abs(), STRICTLY_POSITIVE, 1.0);
    }
    let others = points[1..]
        .iter()
        .map(|&point| line.signed_distance(point) * side);
    let least = others.reduce(Real::min).expect("there are two points");
    require_positive(sketch, least, is_negated, 1.0);
    evidence("the distance on the claimed side", least, Unit::LENGTH)
}

/// Requires `points` to lie on a line, segment or circle in order, or if negated, clearly off it.
fn require_on<'g>(
    sketch: &mut Sketch<'g>,
    points: &[Point<'g>],
    carrier: &GeoValue<'g>,
    is_negated: bool,
) -> Evidence<'g> {
    let mut farthest = sketch.graph.constant(0.0);
    for &point in points {
        let offset = match *carrier {
            GeoValue::Circle(circle) => circle.signed_distance(point).into(),
            GeoValue::Segment(segment) => segment.offset_from_segment(point),
            GeoValue::Line(line) => line.signed_distance(point).into(),
            _ => unreachable!("the caller has checked what the point lies on"),
        };
        farthest = farthest + (offset.abs() - farthest).positive_part();

        // Separate conditions for the ends of a segment are smooth where its offset is not.
        if let (GeoValue::Segment(segment), false) = (carrier, is_negated) {
            for inset in segment.insets(point) {
                sketch.require(inset, NOT_NEGATIVE, 1.0);
            }
            sketch.require(offset.re, ConstraintKind::Zero, 1.0);
        } else {
            require_zero(sketch, offset, is_negated, 1.0);
        }
    }

    if !is_negated {
        require_order(sketch, points, carrier);
    }
    let what = match points.len() {
        1 => "its distance from there",
        _ => "their greatest distance from there",
    };
    evidence(what, farthest, Unit::LENGTH)
}

/// Requires points that lie on `carrier` to be in order along it, in either direction.
///
/// Two points on a line are always in order, and so are three on a circle.
fn require_order<'g>(sketch: &mut Sketch<'g>, points: &[Point<'g>], carrier: &GeoValue<'g>) {
    match *carrier {
        // Points on a circle are in cyclic order exactly when they form a convex polygon.
        GeoValue::Circle(circle) if points.len() > 3 => {
            sketch.require_convex(points, &[circle.center.re, circle.center.im, circle.radius]);
        }
        GeoValue::Line(line) | GeoValue::Segment(line) if points.len() > 2 => {
            let origin = line.0[0];
            let direction = line.direction();
            let first_to_last = points[points.len() - 1] - points[0];
            let forwards = direction * direction.dot(first_to_last).sign();
            for pair in points.windows(2) {
                sketch.require(forwards.dot(pair[1] - pair[0]), NOT_NEGATIVE, 1.0);
            }
            sketch.note_order(points, &[origin.re, origin.im, direction.re, direction.im]);
        }
        _ => {}
    }
}
