//! Turns a rule into conditions on real numbers.

use polyvm_runtime::geoscript::Demand;

use super::ast::{Relation, RuleOp};
use super::complex::Complex;
use super::graph::Real;
use super::sketch::{CLEAR, STRICT, Sketch, WEAK};
use super::terms::{Term, unify};
use super::values::{Line, Point, Value};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

pub(super) fn rule<'g>(
    sketch: &mut Sketch<'g>,
    op: RuleOp,
    left: &Term<'g, '_>,
    right: &Term<'g, '_>,
) -> Parsed<()> {
    let refusal = |verb: &str| {
        Diagnostic::error(
            op.span,
            format!(
                "{} cannot {verb} {}",
                left.value.describe(),
                right.value.describe()
            ),
        )
    };
    match (op.relation, left.points(), right.points()) {
        (Relation::On, [], _) => Err(refusal("lie on")),
        (Relation::On, points, _) if "kcg".chars().any(|letter| right.fits(letter)) => {
            let carrier = right.convert('k', sketch)?;
            points
                .iter()
                .for_each(|&point| incidence(sketch, point, &carrier, op.is_negated));
            if !op.is_negated {
                order(sketch, points, &carrier);
            }
            Ok(())
        }
        (Relation::On, ..) => Err(refusal("lie on")),
        (Relation::Equal, &[a], &[b]) => {
            if !op.is_negated {
                sketch.allow_coincidence(a, b);
            }
            equation(sketch, a - b, op.is_negated, 1.0);
            Ok(())
        }
        _ if !(left.fits('n') && right.fits('n')) => Err(refusal("be compared with")),
        _ => {
            let mut sides = [left.to_number(sketch)?, right.to_number(sketch)?];
            unify(sketch, &mut sides, sketch.source)?;
            let [a, b] = sides;
            let power = sides[0].unit.map_or(0.0, |unit| unit.length);
            if op.relation != Relation::Equal {
                let excess = if (op.relation == Relation::Greater) == op.is_negated {
                    b.value - a.value
                } else {
                    a.value - b.value
                };
                sketch.require(excess.re, if op.is_negated { WEAK } else { STRICT }, power);
                return Ok(());
            }
            equation(sketch, a.value - b.value, op.is_negated, power);
            if !op.is_negated {
                sketch.state(a, b, &left.look);
                sketch.state(b, a, &right.look);
            }
            Ok(())
        }
    }
}

fn equation<'g>(sketch: &mut Sketch<'g>, difference: Complex<'g>, is_negated: bool, power: f64) {
    if is_negated {
        sketch.require(difference.abs(), CLEAR, power);
    } else {
        sketch.require(difference.re, Demand::Zero, power);
        sketch.require(difference.im, Demand::Zero, power);
    }
}

/// How far `point` is within each end of a segment.
fn within<'g>(segment: Line<'g>, point: Point<'g>) -> [Real<'g>; 2] {
    [point - segment.0[0], segment.0[1] - point].map(|offset| segment.direction().dot(offset))
}

fn incidence<'g>(sketch: &mut Sketch<'g>, point: Point<'g>, carrier: &Value<'g>, is_negated: bool) {
    let offset = match *carrier {
        Value::Circle(circle) => (point.distance(circle.center) - circle.radius).into(),
        Value::Segment(segment) if is_negated => {
            let [before, beyond] = within(segment, point).map(|inside| (-inside).positive_part());
            Complex {
                re: segment.side(point),
                im: before + beyond,
            }
        }
        Value::Segment(segment) => {
            for inside in within(segment, point) {
                sketch.require(inside, WEAK, 1.0);
            }
            segment.side(point).into()
        }
        Value::Line(line) => line.side(point).into(),
        _ => unreachable!("the caller has checked what the point lies on"),
    };
    equation(sketch, offset, is_negated, 1.0);
}

/// Any two points on a line are in order, and any three on a circle.
fn order<'g>(sketch: &mut Sketch<'g>, points: &[Point<'g>], carrier: &Value<'g>) {
    match *carrier {
        Value::Circle(circle) if points.len() > 3 => sketch.require_convex(
            points,
            vec![circle.center.re, circle.center.im, circle.radius],
        ),
        Value::Line(line) | Value::Segment(line) if points.len() > 2 => {
            let (origin, direction) = (line.0[0], line.direction());
            let forwards = direction * direction.dot(points[points.len() - 1] - points[0]).sign();
            points
                .windows(2)
                .for_each(|pair| sketch.require(forwards.dot(pair[1] - pair[0]), WEAK, 1.0));
            sketch.arrangements.push((
                vec![origin.re, origin.im, direction.re, direction.im],
                points.to_vec(),
            ));
        }
        _ => {}
    }
}
