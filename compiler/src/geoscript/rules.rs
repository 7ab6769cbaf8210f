//! Turns a rule such as `AB < 3` or `P on k` into constraints on real numbers.

use polyvm_runtime::geoscript::ConstraintKind;

use super::ast::{Relation, RuleOp};
use super::complex::Complex;
use super::geometry::{Line, Point};
use super::graph::Real;
use super::sketch::{CLEARLY_POSITIVE, NOT_NEGATIVE, PointOrdering, STRICTLY_POSITIVE, Sketch};
use super::terms::{Term, unify};
use super::values::GeoValue;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

/// Checks the types of the rule `left op right`, and adds its constraints to the sketch.
pub(super) fn add_rule<'g>(
    sketch: &mut Sketch<'g>,
    op: RuleOp,
    left: &Term<'g, '_>,
    right: &Term<'g, '_>,
) -> Parsed<()> {
    let type_error = |verb: &str| {
        let left = left.value.describe();
        let right = right.value.describe();
        Diagnostic::error(op.span, format!("{left} cannot {verb} {right}"))
    };

    if op.relation == Relation::On {
        let is_carrier = right.fits('k') || right.fits('c') || right.fits('g');
        if left.points().is_empty() || !is_carrier {
            return Err(type_error("lie on"));
        }
        // A pair of points becomes a line. A circle or a segment stays as it is.
        let carrier = right.convert('k', sketch)?;
        for &point in left.points() {
            require_incidence(sketch, point, &carrier, op.is_negated);
        }
        if !op.is_negated {
            require_order(sketch, left.points(), &carrier);
        }
        return Ok(());
    }

    if let (Relation::Equal, &[a], &[b]) = (op.relation, left.points(), right.points()) {
        if !op.is_negated {
            sketch.allow_coincidence(a, b);
        }
        require_zero(sketch, a - b, op.is_negated, 1.0);
        return Ok(());
    }

    if !(left.fits('n') && right.fits('n')) {
        return Err(type_error("be compared with"));
    }
    compare_numbers(sketch, op, left, right)
}

fn compare_numbers<'g>(
    sketch: &mut Sketch<'g>,
    op: RuleOp,
    left: &Term<'g, '_>,
    right: &Term<'g, '_>,
) -> Parsed<()> {
    let mut sides = [left.to_number(sketch)?, right.to_number(sketch)?];
    unify(sketch, &mut sides, sketch.source)?;
    let [a, b] = sides;
    let length_power = a.unit.map_or(0.0, |unit| unit.length);

    if op.relation == Relation::Equal {
        require_zero(sketch, a.value - b.value, op.is_negated, length_power);
        if !op.is_negated {
            sketch.note_stated(a, b, &left.props);
            sketch.note_stated(b, a, &right.props);
        }
        return Ok(());
    }

    let is_left_greater = (op.relation == Relation::Greater) != op.is_negated;
    let excess = if is_left_greater {
        a.value - b.value
    } else {
        b.value - a.value
    };
    let kind = if op.is_negated {
        NOT_NEGATIVE
    } else {
        STRICTLY_POSITIVE
    };
    sketch.require(excess.re, kind, length_power);
    Ok(())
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

/// How far `point` is inside each end of a segment, measured along it. Outside is negative.
fn insets<'g>(segment: Line<'g>, point: Point<'g>) -> [Real<'g>; 2] {
    [point - segment.0[0], segment.0[1] - point].map(|offset| segment.direction().dot(offset))
}

/// Requires `point` to lie on a line, segment or circle, or if negated, to lie clearly off it.
fn require_incidence<'g>(
    sketch: &mut Sketch<'g>,
    point: Point<'g>,
    carrier: &GeoValue<'g>,
    is_negated: bool,
) {
    let offset = match *carrier {
        GeoValue::Circle(circle) => (point.distance(circle.center) - circle.radius).into(),
        // A point is off a segment if it is beside it or past an end. The modulus of this offset
        // is its distance from the segment in either case.
        GeoValue::Segment(segment) if is_negated => {
            let [before, beyond] = insets(segment, point).map(|inset| (-inset).positive_part());
            Complex {
                re: segment.signed_distance(point),
                im: before + beyond,
            }
        }
        GeoValue::Segment(segment) => {
            for inset in insets(segment, point) {
                sketch.require(inset, NOT_NEGATIVE, 1.0);
            }
            segment.signed_distance(point).into()
        }
        GeoValue::Line(line) => line.signed_distance(point).into(),
        _ => unreachable!("the caller has checked what the point lies on"),
    };
    require_zero(sketch, offset, is_negated, 1.0);
}

/// Requires points that lie on `carrier` to be in order along it, in either direction.
///
/// Two points on a line are always in order, and so are three on a circle.
fn require_order<'g>(sketch: &mut Sketch<'g>, points: &[Point<'g>], carrier: &GeoValue<'g>) {
    match *carrier {
        // Points on a circle are in cyclic order exactly when they form a convex polygon.
        GeoValue::Circle(circle) if points.len() > 3 => {
            let carrier = vec![circle.center.re, circle.center.im, circle.radius];
            sketch.require_convex(points, carrier);
        }
        GeoValue::Line(line) | GeoValue::Segment(line) if points.len() > 2 => {
            let origin = line.0[0];
            let direction = line.direction();
            let first_to_last = points[points.len() - 1] - points[0];
            let forwards = direction * direction.dot(first_to_last).sign();
            for pair in points.windows(2) {
                sketch.require(forwards.dot(pair[1] - pair[0]), NOT_NEGATIVE, 1.0);
            }
            sketch.orderings.push(PointOrdering {
                carrier: vec![origin.re, origin.im, direction.re, direction.im],
                points: points.to_vec(),
            });
        }
        _ => {}
    }
}
