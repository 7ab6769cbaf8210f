//! Evaluated expressions, and their conversion to what a function or rule wants.

use std::ops::Range;

use polyvm_runtime::geoscript::Extent;
use polyvm_vm::Span;

use super::geometry::{Circle, Line, Point, Transform};
use super::properties::PropertySet;
use super::sketch::Sketch;
use super::units::Unit;
use super::values::{GeoValue, Number};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

/// An evaluated expression.
///
/// It keeps its properties because a pair of points such as `AB` is not drawn until its use shows
/// whether it is a line or a length.
#[derive(Clone)]
pub(super) struct Term<'g, 'a> {
    pub value: GeoValue<'g>,
    pub props: PropertySet<'a>,
    pub span: Span,
    /// The part of the sketch's list of drawn things that evaluating it added.
    pub drawn: Range<usize>,
}

impl<'g> Term<'g, '_> {
    /// Its points, which are none unless it is a point or a collection.
    pub fn points(&self) -> &[Point<'g>] {
        match &self.value {
            GeoValue::Points(points) => points,
            _ => &[],
        }
    }

    /// Whether it can be converted to the type that `letter` stands for in a signature.
    ///
    /// The letters are those of the language's reference: `P` a point, `k` a line, `c` a circle,
    /// `g` a segment, `T` a transform, `n` any number, `d` a length, `s` a dimensionless number,
    /// and `a` an angle.
    pub fn fits(&self, letter: char) -> bool {
        match (letter, &self.value) {
            ('P', GeoValue::Points(points)) => points.len() == 1,
            ('k' | 'n' | 'd', GeoValue::Points(points)) => points.len() == 2,
            ('k', GeoValue::Line(_))
            | ('c', GeoValue::Circle(_))
            | ('g', GeoValue::Segment(_))
            | ('T', GeoValue::Transform(_)) => true,
            (_, GeoValue::Number(number)) => match unit_of(letter) {
                Some(wanted) => number.fits(wanted),
                None => letter == 'n',
            },
            _ => false,
        }
    }

    /// Converts to a number. A pair of points gives its distance, and draws its segment.
    pub fn to_number(&self, sketch: &mut Sketch<'g>) -> Parsed<Number<'g>> {
        match (&self.value, self.points()) {
            (GeoValue::Number(number), _) => Ok(*number),
            (_, &[a, b]) => sketch.show_distance([a, b], &self.props),
            (other, _) => Err(Diagnostic::error(
                self.span,
                format!("expected a number, found {}", other.describe()),
            )),
        }
    }

    /// Converts to the type that `letter` stands for. A term of any other type is left as it is,
    /// unless the letter is that of a number.
    pub fn convert(&self, letter: char, sketch: &mut Sketch<'g>) -> Parsed<GeoValue<'g>> {
        Ok(match (letter, self.points()) {
            ('k', &[a, b]) => sketch.show_implied_line([a, b], Extent::Line, &self.props)?,
            ('n' | 'd' | 's' | 'a', _) => {
                let number = self.to_number(sketch)?;
                let converted = unit_of(letter).and_then(|unit| sketch.with_unit(number, unit));
                GeoValue::Number(converted.unwrap_or(number))
            }
            _ => self.value.clone(),
        })
    }
}

/// The unit that a letter of a signature requires, if any.
fn unit_of(letter: char) -> Option<Unit> {
    match letter {
        'd' => Some(Unit::LENGTH),
        's' => Some(Unit::NONE),
        'a' => Some(Unit::ANGLE),
        _ => None,
    }
}

/// Gives numbers that are added or compared the same unit: the first that any of them has.
pub(super) fn unify<'g>(
    sketch: &mut Sketch<'g>,
    numbers: &mut [Number<'g>],
    span: Span,
) -> Parsed<()> {
    let Some(unit) = numbers.iter().find_map(|number| number.unit) else {
        return Ok(());
    };
    for number in numbers {
        let Some(converted) = sketch.with_unit(*number, unit) else {
            let wanted = GeoValue::number(number.value, unit).describe();
            let found = GeoValue::Number(*number).describe();
            let message = format!("the units differ: {wanted} against {found}");
            let mut error = Diagnostic::error(span, message);
            if number.unit.is_none() {
                error = error.help("an angle needs its unit, as in `degrees(60)`");
            }
            return Err(error);
        };
        *number = converted;
    }
    Ok(())
}

/// The converted arguments of a call, sorted by type. Those of one type are in the order of the
/// signature.
#[derive(Default)]
pub(super) struct Arguments<'g> {
    pub points: Vec<Point<'g>>,
    /// Lines and segments.
    pub lines: Vec<Line<'g>>,
    pub circles: Vec<Circle<'g>>,
    pub transforms: Vec<Transform<'g>>,
    pub numbers: Vec<Number<'g>>,
}

impl<'g> Arguments<'g> {
    pub fn push(&mut self, value: GeoValue<'g>) {
        match value {
            GeoValue::Points(points) => self.points.extend(points),
            GeoValue::Line(line) | GeoValue::Segment(line) => self.lines.push(line),
            GeoValue::Circle(circle) => self.circles.push(circle),
            GeoValue::Transform(transform) => self.transforms.push(transform),
            GeoValue::Number(number) => self.numbers.push(number),
        }
    }

    /// The first `N` points.
    pub fn corners<const N: usize>(&self) -> [Point<'g>; N] {
        std::array::from_fn(|index| self.points[index])
    }
}
