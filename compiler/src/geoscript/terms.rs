//! Evaluated expressions, and their conversion to what a function or rule wants.

use std::ops::Range;

use polyvm_vm::Span;

use super::looks::Look;
use super::sketch::Sketch;
use super::values::{Circle, Line, Number, Point, Transform, Unit, Value};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

/// A value, and how to draw it if it is a pair of points that turns out to be a line or a length.
#[derive(Clone)]
pub(super) struct Term<'g, 'a> {
    pub value: Value<'g>,
    pub look: Look<'a>,
    pub span: Span,
    /// What evaluating it has drawn.
    pub drawn: Range<usize>,
}

impl<'g> Term<'g, '_> {
    pub fn points(&self) -> &[Point<'g>] {
        if let Value::Points(points) = &self.value {
            points
        } else {
            &[]
        }
    }

    /// Whether it can be what `letter` stands for in a signature: `P` a point, `k` a line, `c` a circle, `g` a segment,
    /// `T` a transform, `n` any number, `d` a length, `s` a dimensionless number, `a` an angle.
    pub fn fits(&self, letter: char) -> bool {
        match (letter, &self.value) {
            ('P', Value::Points(points)) => points.len() == 1,
            ('k' | 'n' | 'd', Value::Points(points)) => points.len() == 2,
            ('k', Value::Line(_))
            | ('c', Value::Circle(_))
            | ('g', Value::Segment(_))
            | ('T', Value::Transform(_)) => true,
            (_, Value::Number(number)) => match (unit_of(letter), number.unit) {
                (Some(wanted), Some(own)) => wanted == own,
                (Some(wanted), None) => wanted.suits_bare_numbers(),
                (None, _) => letter == 'n',
            },
            _ => false,
        }
    }

    pub fn to_number(&self, sketch: &mut Sketch<'g>) -> Parsed<Number<'g>> {
        match (&self.value, self.points()) {
            (Value::Number(number), _) => Ok(*number),
            (_, &[a, b]) => sketch.show_distance([a, b], &self.look),
            (other, _) => Err(Diagnostic::error(
                self.span,
                format!("expected a number, found {}", other.describe()),
            )),
        }
    }

    /// Converts to what `letter` stands for, which it must fit.
    pub fn convert(&self, letter: char, sketch: &mut Sketch<'g>) -> Parsed<Value<'g>> {
        Ok(match (letter, self.points()) {
            ('k', &[a, b]) => {
                let line = sketch.line([a, b]);
                sketch.show_line(line, &self.look)?
            }
            ('n' | 'd' | 's' | 'a', _) => {
                let number = self.to_number(sketch)?;
                Value::Number(
                    unit_of(letter)
                        .and_then(|unit| sketch.with_unit(number, unit))
                        .unwrap_or(number),
                )
            }
            _ => self.value.clone(),
        })
    }
}

fn unit_of(letter: char) -> Option<Unit> {
    [('d', Unit::LENGTH), ('s', Unit::NONE), ('a', Unit::ANGLE)]
        .iter()
        .find(|known| known.0 == letter)
        .map(|known| known.1)
}

/// Gives numbers that are added or compared one unit.
pub(super) fn unify<'g>(
    sketch: &mut Sketch<'g>,
    numbers: &mut [Number<'g>],
    span: Span,
) -> Parsed<()> {
    let Some(first) = numbers.iter().copied().find(|number| number.unit.is_some()) else {
        return Ok(());
    };
    for number in numbers {
        *number = first
            .unit
            .and_then(|unit| sketch.with_unit(*number, unit))
            .ok_or_else(|| {
                let [one, other] = [first, *number].map(|number| Value::Number(number).describe());
                let error =
                    Diagnostic::error(span, format!("the units differ: {one} against {other}"));
                if number.unit.is_none() {
                    error.help("an angle needs its unit, as in `degrees(60)`")
                } else {
                    error
                }
            })?;
    }
    Ok(())
}

/// The converted arguments of a function, by kind and in order.
#[derive(Default)]
pub(super) struct Arguments<'g> {
    pub points: Vec<Point<'g>>,
    /// Segments too.
    pub lines: Vec<Line<'g>>,
    pub circles: Vec<Circle<'g>>,
    pub transforms: Vec<Transform<'g>>,
    pub numbers: Vec<Number<'g>>,
}

impl<'g> Arguments<'g> {
    pub fn push(&mut self, value: Value<'g>) {
        match value {
            Value::Points(points) => self.points.extend(points),
            Value::Line(line) | Value::Segment(line) => self.lines.push(line),
            Value::Circle(circle) => self.circles.push(circle),
            Value::Transform(transform) => self.transforms.push(transform),
            Value::Number(number) => self.numbers.push(number),
        }
    }

    pub fn corners<const N: usize>(&self) -> [Point<'g>; N] {
        std::array::from_fn(|index| self.points[index])
    }
}
