//! The functions of numbers: their parts, roots and trigonometry.

use std::f64::consts::PI;

use polyvm_runtime::geoscript::UnknownKind;

use super::Signature::{InOrder, Numbers};
use super::{NOTHING, Overload, overload};
use crate::geoscript::complex::Complex;
use crate::geoscript::geometry::mean;
use crate::geoscript::properties::PropertySet;
use crate::geoscript::sketch::Sketch;
use crate::geoscript::terms::{Arguments, unify};
use crate::geoscript::units::Unit;
use crate::geoscript::values::GeoValue;
use crate::syntax::tokens::Parsed;

#[rustfmt::skip]
pub(super) static OVERLOADS: &[Overload] = &[
    overload("real re", NOTHING, "A new free real number.",
        |s, _, _| Ok(GeoValue::number(s.unknown(UnknownKind::Real), Unit::NONE))),
    overload("real re", InOrder("n"), "The real part.",
        |_, a, _| Ok(keep_unit(&a, |z| z.re.into()))),
    overload("imaginary im", InOrder("n"), "The imaginary part.",
        |_, a, _| Ok(keep_unit(&a, |z| z.im.into()))),
    overload("conjugate", InOrder("n"), "The complex conjugate.",
        |_, a, _| Ok(keep_unit(&a, Complex::conjugate))),
    overload("abs module", InOrder("n"), "The absolute value.",
        |_, a, _| Ok(keep_unit(&a, |z| z.abs().into()))),
    overload("sqrt", InOrder("n"), "The square root.", |_, a, _| {
        let unit = a.numbers[0].unit.map(|unit| unit.power(0.5));
        Ok(map_number(&a, unit, |z| z.power(1, 2)))
    }),
    overload("mid", Numbers, "The mean.", mean_number),
    overload("degrees deg", InOrder("s"), "An angle of so many degrees.",
        |_, a, _| Ok(map_number(&a, Unit::ANGLE, |z| z * z.lift(PI) / z.lift(180.0)))),
    overload("degrees deg", InOrder("a"), "The number of degrees.",
        |_, a, _| Ok(map_number(&a, Unit::NONE, |z| z * z.lift(180.0) / z.lift(PI)))),
    overload("radians rad", InOrder("s"), "An angle of so many radians.",
        |_, a, _| Ok(map_number(&a, Unit::ANGLE, |z| z))),
    overload("radians rad", InOrder("a"), "The number of radians.",
        |_, a, _| Ok(map_number(&a, Unit::NONE, |z| z))),
    overload("sin", InOrder("a"), "The sine.",
        |_, a, _| Ok(map_number(&a, Unit::NONE, Complex::sin))),
    overload("cos", InOrder("a"), "The cosine.",
        |_, a, _| Ok(map_number(&a, Unit::NONE, Complex::cos))),
    overload("tan tg", InOrder("a"), "The tangent.",
        |_, a, _| Ok(map_number(&a, Unit::NONE, |z| z.sin() / z.cos()))),
    overload("cot ctg", InOrder("a"), "The cotangent.",
        |_, a, _| Ok(map_number(&a, Unit::NONE, |z| z.cos() / z.sin()))),
    overload("sec", InOrder("a"), "The secant.",
        |_, a, _| Ok(map_number(&a, Unit::NONE, |z| z.cos().reciprocal()))),
    overload("csc", InOrder("a"), "The cosecant.",
        |_, a, _| Ok(map_number(&a, Unit::NONE, |z| z.sin().reciprocal()))),
    overload("asin", InOrder("s"), "The inverse sine.",
        |_, a, _| Ok(map_number(&a, Unit::ANGLE, Complex::asin))),
    overload("acos", InOrder("s"), "The inverse cosine.",
        |_, a, _| Ok(map_number(&a, Unit::ANGLE, Complex::acos))),
    overload("atan atg", InOrder("s"), "The inverse tangent.",
        |_, a, _| Ok(map_number(&a, Unit::ANGLE, Complex::atan))),
    overload("acot actg", InOrder("s"), "The inverse cotangent.",
        |_, a, _| Ok(map_number(&a, Unit::ANGLE, |z| z.reciprocal().atan()))),
    overload("asec", InOrder("s"), "The inverse secant.",
        |_, a, _| Ok(map_number(&a, Unit::ANGLE, |z| z.reciprocal().acos()))),
    overload("acsc", InOrder("s"), "The inverse cosecant.",
        |_, a, _| Ok(map_number(&a, Unit::ANGLE, |z| z.reciprocal().asin()))),
];

/// Applies `map` to the first number among the arguments, and gives the result this `unit`.
fn map_number<'g>(
    args: &Arguments<'g>,
    unit: impl Into<Option<Unit>>,
    map: fn(Complex<'g>) -> Complex<'g>,
) -> GeoValue<'g> {
    GeoValue::number(map(args.numbers[0].value), unit)
}

/// Applies `map` to the first number among the arguments, and keeps its unit.
fn keep_unit<'g>(args: &Arguments<'g>, map: fn(Complex<'g>) -> Complex<'g>) -> GeoValue<'g> {
    map_number(args, args.numbers[0].unit, map)
}

fn mean_number<'g>(
    sketch: &mut Sketch<'g>,
    mut args: Arguments<'g>,
    _: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    unify(sketch, &mut args.numbers, sketch.source)?;
    let values: Vec<_> = args.numbers.iter().map(|number| number.value).collect();
    Ok(GeoValue::number(mean(&values), args.numbers[0].unit))
}
