//! Points, and the distances, angles and areas between them.

use polyvm_runtime::geoscript::LineStyle;

use super::Signature::{AnyOrder, InOrder, Points};
use super::{NOTHING, Overload, TRIANGLE, overload};
use crate::geoscript::complex::Complex;
use crate::geoscript::geometry::{Point, doubled_area, mean, signed_angle};
use crate::geoscript::properties::PropertySet;
use crate::geoscript::sketch::Sketch;
use crate::geoscript::terms::Arguments;
use crate::geoscript::units::Unit;
use crate::geoscript::values::{GeoValue, Measured, Number};
use crate::syntax::tokens::Parsed;

#[rustfmt::skip]
pub(super) static OVERLOADS: &[Overload] = &[
    overload("point", NOTHING, "A new free point.", point),
    overload("x", InOrder("P"), "The first coordinate.",
        |_, a, _| Ok(GeoValue::number(a.points[0].re, Unit::LENGTH))),
    overload("y", InOrder("P"), "The second coordinate.",
        |_, a, _| Ok(GeoValue::number(a.points[0].im, Unit::LENGTH))),
    overload("to_complex", InOrder("P"), "The length x + iy.",
        |_, a, _| Ok(GeoValue::number(a.points[0], Unit::LENGTH))),
    overload("to_point", InOrder("d"), "The point at a complex length.",
        |s, a, props| s.show_point(a.numbers[0].value, props)),
    overload("vector vec", Points(2, 2), "The second less the first.",
        |_, a, _| Ok(GeoValue::number(a.points[1] - a.points[0], Unit::LENGTH))),
    overload("dst len", Points(2, 2), "The distance.",
        |s, a, props| s.show_distance(a.corners(), props).map(GeoValue::Number)),
    overload("dst len", InOrder("g"), "The length.", segment_length),
    overload("dst len", AnyOrder("Pk"), "The distance from the line.", distance_from_line),
    overload("dst len", InOrder("d"), "The same length.",
        |_, a, _| Ok(GeoValue::Number(a.numbers[0]))),
    overload("dst len", InOrder("s"), "The number as a length.", as_length),
    overload("angle", TRIANGLE, "The angle at the middle point.", angle_at_vertex),
    overload("angle", InOrder("kk"), "The angle between their directions.", angle_between_lines),
    overload("mid midpoint", Points(1, usize::MAX), "The mean point.",
        |s, a, props| s.show_point(mean(&a.points), props)),
    overload("mid midpoint", InOrder("g"), "The midpoint.",
        |s, a, props| s.show_point(mean(&a.lines[0].0), props)),
    overload("area", Points(3, usize::MAX), "The area of the polygon.",
        |_, a, _| Ok(GeoValue::number(doubled_area(&a.points).abs() * 0.5, Unit::AREA))),
    overload("signed_area", Points(3, usize::MAX), "The area, positive when clockwise.",
        |_, a, _| Ok(GeoValue::number(doubled_area(&a.points) * -0.5, Unit::AREA))),
];

fn point<'g>(
    sketch: &mut Sketch<'g>,
    _: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let point = sketch.free_point();
    sketch.show_point(point, props)
}

fn as_length<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    _: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    sketch.note_length(args.numbers[0].value, 1.0);
    Ok(GeoValue::number(args.numbers[0].value, Unit::LENGTH))
}

fn segment_length<'g>(
    _: &mut Sketch<'g>,
    args: Arguments<'g>,
    _: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let [a, b] = args.lines[0].0;
    Ok(GeoValue::number(a.distance(b), Unit::LENGTH))
}

fn distance_from_line<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let point = args.points[0];
    let line = args.lines[0];
    let ends = [point, line.foot(point)];
    sketch.show_segment(ends, LineStyle::Dashed, props)?;
    Ok(GeoValue::Number(Number {
        measures: (!props.is_hidden).then(|| Measured::Length(ends.map(Complex::ids))),
        ..Number::new(line.signed_distance(point).abs(), Unit::LENGTH)
    }))
}

/// The unsigned angle between `u` and `v`, from 0 to π. A mark for it would go at `corners`.
fn angle_between_vectors<'g>(
    u: Complex<'g>,
    v: Complex<'g>,
    corners: [Point<'g>; 3],
    props: &PropertySet<'_>,
) -> Number<'g> {
    Number {
        measures: (!props.is_hidden).then(|| Measured::Angle(corners.map(Complex::ids))),
        ..Number::new(signed_angle(u, v).abs(), Unit::ANGLE)
    }
}

pub(super) fn angle<'g>([a, vertex, b]: [Point<'g>; 3], props: &PropertySet<'_>) -> Number<'g> {
    angle_between_vectors(a - vertex, b - vertex, [a, vertex, b], props)
}

fn angle_at_vertex<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    sketch.show_arms(args.corners(), props)?;
    sketch.show_angle(args.corners(), props)?;
    Ok(GeoValue::Number(angle(args.corners(), props)))
}

fn angle_between_lines<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let u = args.lines[0].offset();
    let v = args.lines[1].offset();
    let vertex = args.lines[0].intersection(args.lines[1]);
    let corners = [vertex + u, vertex, vertex + v];
    sketch.show_angle(corners, props)?;
    Ok(GeoValue::Number(angle_between_vectors(
        u, v, corners, props,
    )))
}
