//! The built-in functions: a table of overloads, and then the bodies that are too long for it.
//!
//! They all run at compile time, on symbolic values. A body may add unknowns, constraints and
//! things to draw to the sketch.

use std::f64::consts::{FRAC_PI_2, PI};

use polyvm_runtime::geoscript::{ConstraintKind, Extent, LineStyle, UnknownKind};

use self::Signature::{AnyOrder, InOrder, Numbers, Points};
use super::complex::Complex;
use super::geometry::{Circle, Line, Point, Transform, doubled_area};
use super::graph::Binary;
use super::properties::PropertySet;
use super::sketch::{STRICTLY_POSITIVE, Sketch};
use super::terms::{Arguments, unify};
use super::units::Unit;
use super::values::{GeoValue, Measured, Number};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

/// The most corners of a polygon. Each is two unknowns, so more would pass the limit on those.
const MAX_CORNERS: f64 = 1000.0;

/// The parameters of an overload. [`Term::fits`](super::terms::Term::fits) explains the letters.
#[derive(Clone, Copy)]
pub(super) enum Signature {
    /// One argument for each letter.
    InOrder(&'static str),
    /// The same, but the arguments may come in any order.
    AnyOrder(&'static str),
    /// The least and the most points, given one by one or as one collection.
    Points(usize, usize),
    /// One or more numbers.
    Numbers,
}

/// Evaluates a call, given the converted arguments and the properties of the call.
type BuiltinBody =
    for<'g> fn(&mut Sketch<'g>, Arguments<'g>, &PropertySet<'_>) -> Parsed<GeoValue<'g>>;

/// One way to call a built-in function.
pub(super) struct Overload {
    /// The function's name and then its aliases, separated by spaces.
    pub names: &'static str,
    pub signature: Signature,
    /// The text of its help.
    pub doc: &'static str,
    pub body: BuiltinBody,
}

const fn overload(
    names: &'static str,
    signature: Signature,
    doc: &'static str,
    body: BuiltinBody,
) -> Overload {
    Overload {
        names,
        signature,
        doc,
        body,
    }
}

const NOTHING: Signature = InOrder("");
const TRIANGLE: Signature = Points(3, 3);

/// A call takes the first overload that fits. In the closures, `s` is the sketch and `a` holds the
/// arguments.
#[rustfmt::skip]
pub(super) static OVERLOADS: &[Overload] = &[
    // Points and complex numbers.
    overload("point", NOTHING, "A new free point.", point),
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

    // Measurements and trigonometry.
    overload("dst len", Points(2, 2), "The distance.",
        |s, a, props| s.show_distance(a.corners(), props).map(GeoValue::Number)),
    overload("dst len", InOrder("g"), "The length.", segment_length),
    overload("dst len", AnyOrder("Pk"), "The distance from the line.", distance_from_line),
    overload("dst len", InOrder("d"), "The same length.",
        |_, a, _| Ok(GeoValue::Number(a.numbers[0]))),
    overload("dst len", InOrder("s"), "The number as a length.", as_length),
    overload("angle", TRIANGLE, "The angle at the middle point.", angle_at_vertex),
    overload("angle", InOrder("kk"), "The angle between their directions.", angle_between_lines),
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
    overload("mid", Points(1, usize::MAX), "The mean point.",
        |s, a, props| s.show_point(mean(&a.points), props)),
    overload("mid", Numbers, "The mean.", mean_number),
    overload("area", Points(3, usize::MAX), "The area of the polygon.",
        |_, a, _| Ok(GeoValue::number(doubled_area(&a.points).abs() * 0.5, Unit::AREA))),
    overload("signed_area", Points(3, usize::MAX), "The area, positive when clockwise.",
        |_, a, _| Ok(GeoValue::number(doubled_area(&a.points) * -0.5, Unit::AREA))),

    // Lines.
    overload("line", Points(2, 2), "The line through them.", line),
    overload("segment", Points(2, 2), "The segment between them.", segment),
    overload("A", InOrder("g"), "The first end.",
        |_, a, _| Ok(GeoValue::Points(vec![a.lines[0].0[0]]))),
    overload("B", InOrder("g"), "The second end.",
        |_, a, _| Ok(GeoValue::Points(vec![a.lines[0].0[1]]))),
    overload("bisector", Points(2, 2), "The perpendicular bisector.", perpendicular_bisector),
    overload("bisector", TRIANGLE, "The line that halves the angle at the middle point.",
        angle_bisector),
    overload("parallel_through parallel", AnyOrder("Pk"), "The parallel through the point.",
        |s, a, props| s.show_line(Line::along(a.points[0], a.lines[0].offset()), props)),
    overload("perpendicular_through perpendicular pependicular", AnyOrder("Pk"),
        "The perpendicular through the point.",
        perpendicular),
    overload("intersection", InOrder("kk"), "Where they cross.", crossing),
    overload("intersection", AnyOrder("kc"), "A new free point on both.", common_point),
    overload("intersection", InOrder("cc"), "A new free point on both.", common_point),

    // Circles and the centres of triangles.
    overload("circle", AnyOrder("Pd"), "The circle with this centre and radius.", circle),
    overload("circle", NOTHING, "A circle with a free centre and radius.", free_circle),
    overload("center centre", InOrder("c"), "The centre.",
        |s, a, props| s.show_point(a.circles[0].center, props)),
    overload("radius", InOrder("c"), "The radius.",
        |_, a, _| Ok(GeoValue::number(a.circles[0].radius, Unit::LENGTH))),
    overload("circumcircle", TRIANGLE, "The circle through them.", circumcircle),
    overload("incircle", TRIANGLE, "The circle inside that touches all sides.",
        |s, a, props| s.show_circle(Circle::touching(a.corners(), 1.0), props)),
    overload("excircle", TRIANGLE, "The excircle opposite the middle point.", excircle),
    overload("circumcenter circumcentre", TRIANGLE, "The centre of the circumcircle.",
        circumcenter),
    overload("incenter incentre", TRIANGLE, "The centre of the incircle.",
        |s, a, props| s.show_point(Circle::touching(a.corners(), 1.0).center, props)),
    overload("orthocenter orthocentre", TRIANGLE, "Where the altitudes meet.", orthocenter),

    // Polygons.
    overload("polygon poly", InOrder("s"), "So many new free points.", polygon),
    overload("convex convex_polygon convex_poly", InOrder("s"),
        "So many new free points, in convex order.",
        convex),
    overload("triangle", NOTHING, "Three new free points A, B, C.",
        |s, _, props| triangle(s, TriangleKind::Any, props)),
    overload("isosceles isosceles_triangle", NOTHING, "A triangle with AC = BC.",
        |s, _, props| triangle(s, TriangleKind::Isosceles, props)),
    overload("equilateral equilateral_triangle", NOTHING, "A triangle with equal sides.",
        |s, _, props| triangle(s, TriangleKind::Equilateral, props)),
    overload("right right_triangle", NOTHING, "A triangle with a right angle at C.",
        |s, _, props| triangle(s, TriangleKind::Right, props)),
    overload("main_triangle", NOTHING, "A triangle that stands on AB.",
        |s, _, props| main_triangle(s, TriangleKind::Any, props)),
    overload("main_isosceles main_isosceles_triangle", NOTHING,
        "An isosceles triangle that stands on AB.",
        |s, _, props| main_triangle(s, TriangleKind::Isosceles, props)),
    overload("main_equilateral main_equilateral_triangle", NOTHING,
        "An equilateral triangle that stands on AB.",
        |s, _, props| main_triangle(s, TriangleKind::Equilateral, props)),
    overload("main_right main_right_triangle", NOTHING, "A right triangle that stands on CA.",
        |s, _, props| main_triangle(s, TriangleKind::Right, props)),

    // Transforms.
    overload("translate translation", InOrder("d"), "The move by a complex length.", translation),
    overload("homothety scale", AnyOrder("Ps"), "The scaling about the point.",
        |_, a, _| Ok(spiral(&a, a.numbers[0].value))),
    overload("rotate rotation spiral", AnyOrder("Pa"), "The turn about the point.",
        |_, a, _| Ok(spiral(&a, a.numbers[0].value.rotation()))),
    overload("rotate rotation spiral", AnyOrder("Pas"), "The turn and scaling about the point.",
        |_, a, _| Ok(spiral(&a, a.numbers[0].value.rotation() * a.numbers[1].value))),
    overload("reflect reflection", InOrder("k"), "The reflection in the line.", reflection),
    overload("compose", InOrder("TT"), "The second, and then the first.",
        |_, a, _| Ok(GeoValue::Transform(a.transforms[0].after(a.transforms[1])))),
    overload("transform t", InOrder("TP"), "The image.",
        |s, a, props| s.show_point(a.transforms[0].apply(a.points[0]), props)),
    overload("transform t", InOrder("Tk"), "The image.", transformed_line),
    overload("transform t", InOrder("Tc"), "The image.", transformed_circle),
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

/// The spiral similarity that multiplies by `factor` about the first point among the arguments.
fn spiral<'g>(args: &Arguments<'g>, factor: Complex<'g>) -> GeoValue<'g> {
    GeoValue::Transform(Transform::about(args.points[0], factor, false))
}

fn mean<'g>(values: &[Complex<'g>]) -> Complex<'g> {
    let mut sum = values[0];
    for &value in &values[1..] {
        sum = sum + value;
    }
    sum / sum.lift(values.len() as f64)
}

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
    Ok(map_number(&args, Unit::LENGTH, |z| z))
}

fn angle_at_vertex<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    sketch.show_arms(args.corners(), props)?;
    Ok(GeoValue::Number(angle(args.corners(), props)))
}

fn line<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let line = sketch.line(args.corners());
    sketch.show_line(line, props)
}

fn segment<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    sketch.show_segment(args.corners(), LineStyle::Solid, props)?;
    Ok(GeoValue::Segment(Line(args.corners())))
}

fn circle<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let circle = Circle {
        center: args.points[0],
        radius: args.numbers[0].value.re.abs(),
    };
    sketch.show_circle(circle, props)
}

fn circumcircle<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let corners = proper_triangle(sketch, &args);
    sketch.show_circle(Circle::through(corners), props)
}

fn excircle<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let corners = proper_triangle(sketch, &args);
    sketch.show_circle(Circle::touching(corners, -1.0), props)
}

fn circumcenter<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let corners = proper_triangle(sketch, &args);
    sketch.show_point(Circle::through(corners).center, props)
}

fn polygon<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let corners = free_corners(sketch, &args)?;
    sketch.show_polygon(corners, props)
}

fn translation<'g>(
    _: &mut Sketch<'g>,
    args: Arguments<'g>,
    _: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let offset = args.numbers[0].value;
    Ok(GeoValue::Transform(Transform {
        factor: offset.lift(1.0),
        offset,
        mirrors: false,
    }))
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

fn distance_from_line<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let point = args.points[0];
    let line = args.lines[0];
    let ends = [point, line.foot(point)];
    sketch.show_segment(ends, LineStyle::Dashed, props)?;
    let measures = Some(Measured::Length(ends)).filter(|_| !props.is_hidden);
    Ok(GeoValue::Number(Number {
        value: line.signed_distance(point).abs().into(),
        unit: Some(Unit::LENGTH),
        measures,
    }))
}

/// The unsigned angle between `u` and `v`, from 0 to π. A mark for it would go at `corners`.
fn angle_between_vectors<'g>(
    u: Complex<'g>,
    v: Complex<'g>,
    corners: [Point<'g>; 3],
    props: &PropertySet<'_>,
) -> Number<'g> {
    let value = u.cross(v).combine(Binary::Atan2, u.dot(v)).abs().into();
    Number {
        value,
        unit: Some(Unit::ANGLE),
        measures: Some(Measured::Angle(corners)).filter(|_| !props.is_hidden),
    }
}

fn angle<'g>([a, vertex, b]: [Point<'g>; 3], props: &PropertySet<'_>) -> Number<'g> {
    angle_between_vectors(a - vertex, b - vertex, [a, vertex, b], props)
}

fn angle_between_lines<'g>(
    _: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let u = args.lines[0].offset();
    let v = args.lines[1].offset();
    let vertex = args.lines[0].intersection(args.lines[1]);
    let corners = [vertex + u, vertex, vertex + v];
    Ok(GeoValue::Number(angle_between_vectors(
        u, v, corners, props,
    )))
}

fn segment_length<'g>(
    _: &mut Sketch<'g>,
    args: Arguments<'g>,
    _: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let [a, b] = args.lines[0].0;
    Ok(GeoValue::number(a.distance(b), Unit::LENGTH))
}

fn perpendicular<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let line = Line::along(args.points[0], args.lines[0].offset().times_i());
    sketch.show_line(line, props)
}

fn perpendicular_bisector<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let line = sketch.line(args.corners());
    let middle = mean(&args.points);
    sketch.show_line(line, &props.inner())?;
    sketch.show_point(middle, &props.inner())?;
    sketch.show_line(Line::along(middle, line.offset().times_i()), props)
}

fn angle_bisector<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let [a, vertex, b] = args.corners();
    let u = sketch.line([vertex, a]).offset();
    let v = sketch.line([vertex, b]).offset();
    // Turn one arm by half the angle. The sum of the two directions would be simpler, but it
    // vanishes for a straight angle.
    let half = Complex::from(u.cross(v).combine(Binary::Atan2, u.dot(v)) * 0.5).rotation();
    sketch.show_arms([a, vertex, b], props)?;

    // `line_type` is another name for `type`, and wins over it.
    let extent = props.extent("line_type", props.extent("type", Extent::Ray)?)?;
    sketch.show_line_as(Line::along(vertex, u * half), extent, props)
}

fn crossing<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    sketch.require_crossing(args.lines[0].offset(), args.lines[1].offset());
    sketch.show_point(args.lines[0].intersection(args.lines[1]), props)
}

/// An intersection with a circle. There may be two, so this is a free point that is constrained to
/// lie on both curves, and the other rules decide which it is.
fn common_point<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let point = sketch.free_point();
    for circle in &args.circles {
        let offset = point.distance(circle.center) - circle.radius;
        sketch.require(offset, ConstraintKind::Zero, 1.0);
    }
    for line in &args.lines {
        sketch.require(line.signed_distance(point), ConstraintKind::Zero, 1.0);
    }
    sketch.show_point(point, props)
}

fn free_circle<'g>(
    sketch: &mut Sketch<'g>,
    _: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let circle = Circle {
        center: sketch.free_point(),
        radius: sketch.unknown(UnknownKind::Radius),
    };
    sketch.require(circle.radius, STRICTLY_POSITIVE, 1.0);
    sketch.show_circle(circle, props)
}

fn reflection<'g>(
    _: &mut Sketch<'g>,
    args: Arguments<'g>,
    _: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let line = args.lines[0];
    // Mirroring in the real axis, and then turning by twice the line's angle, mirrors in the line.
    let factor = line.direction().power(2, 1);
    Ok(GeoValue::Transform(Transform::about(
        line.0[0], factor, true,
    )))
}

fn transformed_line<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let images = args.lines[0].0.map(|point| args.transforms[0].apply(point));
    sketch.show_line(Line(images), props)
}

fn transformed_circle<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let transform = args.transforms[0];
    let circle = args.circles[0];
    let circle = Circle {
        center: transform.apply(circle.center),
        radius: circle.radius * transform.factor.abs(),
    };
    sketch.show_circle(circle, props)
}

/// The first three points among the arguments, which are constrained not to lie in a line.
fn proper_triangle<'g>(sketch: &mut Sketch<'g>, args: &Arguments<'g>) -> [Point<'g>; 3] {
    let [a, b, c] = args.corners();
    sketch.require_crossing(b - a, c - a);
    [a, b, c]
}

fn orthocenter<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let [a, b, c] = proper_triangle(sketch, &args);
    let altitude_a = Line::along(a, (c - b).times_i());
    let altitude_b = Line::along(b, (c - a).times_i());
    sketch.show_point(altitude_a.intersection(altitude_b), props)
}

/// As many new free points as the first argument says.
fn free_corners<'g>(sketch: &mut Sketch<'g>, args: &Arguments<'g>) -> Parsed<Vec<Point<'g>>> {
    let count = args.numbers[0].value;
    let count = count
        .re
        .constant()
        .filter(|n| count.im.is_zero() && n.fract() == 0.0 && (3.0..=MAX_CORNERS).contains(n));
    let Some(count) = count else {
        let message = format!(
            "the number of corners must be a constant whole number, from 3 to the limit of \
             {MAX_CORNERS}"
        );
        return Err(Diagnostic::error(sketch.source, message));
    };
    Ok((0..count as usize).map(|_| sketch.free_point()).collect())
}

fn convex<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let corners = free_corners(sketch, &args)?;
    sketch.require_convex(&corners, Vec::new());
    sketch.show_polygon(corners, props)
}

#[derive(Clone, Copy, PartialEq)]
enum TriangleKind {
    Any,
    Isosceles,
    Equilateral,
    Right,
}

fn triangle<'g>(
    sketch: &mut Sketch<'g>,
    kind: TriangleKind,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let corners = free_triangle(sketch, kind, props);
    sketch.show_polygon(corners.into(), props)
}

/// A triangle that stands on a level base: CA for a right triangle, and AB for any other.
fn main_triangle<'g>(
    sketch: &mut Sketch<'g>,
    kind: TriangleKind,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let [a, b, c] = free_triangle(sketch, kind, props);
    let [left, right, top] = match kind {
        TriangleKind::Right => [c, a, b],
        _ => [a, b, c],
    };
    sketch.require(left.im - right.im, ConstraintKind::Zero, 1.0);
    sketch.require(top.im - left.im, STRICTLY_POSITIVE, 1.0);
    sketch.require(right.re - left.re, STRICTLY_POSITIVE, 1.0);
    sketch.show_polygon(vec![a, b, c], props)
}

/// Three new free points, constrained to form this kind of triangle.
fn free_triangle<'g>(
    sketch: &mut Sketch<'g>,
    kind: TriangleKind,
    props: &PropertySet<'_>,
) -> [Point<'g>; 3] {
    let [a, b, c] = std::array::from_fn(|_| sketch.free_point());
    let side = |ends: [Point<'g>; 2]| Number {
        value: ends[0].distance(ends[1]).into(),
        unit: None,
        measures: Some(Measured::Length(ends)),
    };

    let equations = match kind {
        TriangleKind::Any => vec![],
        TriangleKind::Isosceles => vec![[side([a, c]), side([b, c])]],
        TriangleKind::Equilateral => {
            vec![[side([a, c]), side([b, c])], [side([a, c]), side([a, b])]]
        }
        TriangleKind::Right => {
            let angle_at_c = angle([a, c, b], props);
            let right_angle = Number {
                value: a.lift(FRAC_PI_2),
                unit: None,
                measures: None,
            };
            vec![[angle_at_c, right_angle]]
        }
    };

    let length_power = if kind == TriangleKind::Right {
        0.0
    } else {
        1.0
    };
    for [left, right] in equations {
        let difference = left.value.re - right.value.re;
        sketch.require(difference, ConstraintKind::Zero, length_power);
        sketch.note_stated(left, right, props);
        sketch.note_stated(right, left, props);
    }
    [a, b, c]
}
