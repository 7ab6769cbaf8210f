//! The built-in functions. The first overload that fits is taken.

use std::f64::consts::{FRAC_PI_2, PI};

use polyvm_runtime::geoscript::{Demand, Extent, Style, Unknown};

use super::complex::Complex;
use super::graph::Binary;
use super::looks::Look;
use super::sketch::{STRICT, Sketch};
use super::terms::{Arguments, unify};
use super::values::{Circle, Line, Measured, Number, Point, Transform, Unit, Value, doubled_area};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

const MAX_CORNERS: f64 = 1000.0;

/// What an overload takes. The letters are those of [`Term::fits`](super::terms::Term::fits).
#[derive(Clone, Copy)]
pub(super) enum Takes {
    InOrder(&'static str),
    AnyOrder(&'static str),
    /// From so many points to so many, apart or as one collection.
    Points(usize, usize),
    Numbers,
}

type Code = for<'g> fn(&mut Sketch<'g>, Arguments<'g>, &Look<'_>) -> Parsed<Value<'g>>;

pub(super) struct Overload {
    /// Blanks separate the names.
    pub names: &'static str,
    pub takes: Takes,
    pub doc: &'static str,
    pub code: Code,
}

const fn overload(names: &'static str, takes: Takes, doc: &'static str, code: Code) -> Overload {
    Overload {
        names,
        takes,
        doc,
        code,
    }
}

use Takes::{AnyOrder, InOrder, Numbers, Points};

const NOTHING: Takes = InOrder("");
const TRIANGLE: Takes = Points(3, 3);

#[rustfmt::skip]
pub(super) static OVERLOADS: &[Overload] = &[
    overload("point", NOTHING, "A new free point.", point),
    overload("real re", NOTHING, "A new free real number.",
        |s, _, _| Ok(Value::number(s.unknown(Unknown::Real), Unit::NONE))),
    overload("real re", InOrder("n"), "The real part.", |_, a, _| Ok(same_unit(&a, |z| z.re.into()))),
    overload("imaginary im", InOrder("n"), "The imaginary part.", |_, a, _| Ok(same_unit(&a, |z| z.im.into()))),
    overload("conjugate", InOrder("n"), "The complex conjugate.", |_, a, _| Ok(same_unit(&a, Complex::conjugate))),
    overload("abs module", InOrder("n"), "The absolute value.", |_, a, _| Ok(same_unit(&a, |z| z.abs().into()))),
    overload("x", InOrder("P"), "The first coordinate.", |_, a, _| Ok(Value::number(a.points[0].re, Unit::LENGTH))),
    overload("y", InOrder("P"), "The second coordinate.", |_, a, _| Ok(Value::number(a.points[0].im, Unit::LENGTH))),
    overload("to_complex", InOrder("P"), "The length x + iy.", |_, a, _| Ok(Value::number(a.points[0], Unit::LENGTH))),
    overload("to_point", InOrder("d"), "The point at a complex length.",
        |s, a, look| s.show_point(a.numbers[0].value, look)),
    overload("vector vec", Points(2, 2), "The second less the first.",
        |_, a, _| Ok(Value::number(a.points[1] - a.points[0], Unit::LENGTH))),

    overload("dst len", Points(2, 2), "The distance.",
        |s, a, look| s.show_distance(a.corners(), look).map(Value::Number)),
    overload("dst len", InOrder("g"), "The length.",
        |_, a, _| Ok(Value::number(a.lines[0].0[0].distance(a.lines[0].0[1]), Unit::LENGTH))),
    overload("dst len", AnyOrder("Pk"), "The distance from the line.", distance_from_line),
    overload("dst len", InOrder("d"), "The same length.", |_, a, _| Ok(Value::Number(a.numbers[0]))),
    overload("dst len", InOrder("s"), "The number as a length.", as_length),
    overload("angle", TRIANGLE, "The angle at the middle point.", angle_at_vertex),
    overload("angle", InOrder("kk"), "The angle between their directions.", angle_between_lines),
    overload("degrees deg", InOrder("s"), "An angle of so many degrees.",
        |_, a, _| Ok(to(&a, Unit::ANGLE, |z| z * z.lift(PI) / z.lift(180.0)))),
    overload("degrees deg", InOrder("a"), "The number of degrees.",
        |_, a, _| Ok(to(&a, Unit::NONE, |z| z * z.lift(180.0) / z.lift(PI)))),
    overload("radians rad", InOrder("s"), "An angle of so many radians.", |_, a, _| Ok(to(&a, Unit::ANGLE, |z| z))),
    overload("radians rad", InOrder("a"), "The number of radians.", |_, a, _| Ok(to(&a, Unit::NONE, |z| z))),
    overload("sin", InOrder("a"), "The sine.", |_, a, _| Ok(to(&a, Unit::NONE, Complex::sin))),
    overload("cos", InOrder("a"), "The cosine.", |_, a, _| Ok(to(&a, Unit::NONE, Complex::cos))),
    overload("tan tg", InOrder("a"), "The tangent.", |_, a, _| Ok(to(&a, Unit::NONE, |z| z.sin() / z.cos()))),
    overload("cot ctg", InOrder("a"), "The cotangent.", |_, a, _| Ok(to(&a, Unit::NONE, |z| z.cos() / z.sin()))),
    overload("sec", InOrder("a"), "The secant.", |_, a, _| Ok(to(&a, Unit::NONE, |z| z.cos().reciprocal()))),
    overload("csc", InOrder("a"), "The cosecant.", |_, a, _| Ok(to(&a, Unit::NONE, |z| z.sin().reciprocal()))),
    overload("asin", InOrder("s"), "The inverse sine.", |_, a, _| Ok(to(&a, Unit::ANGLE, Complex::asin))),
    overload("acos", InOrder("s"), "The inverse cosine.", |_, a, _| Ok(to(&a, Unit::ANGLE, Complex::acos))),
    overload("atan atg", InOrder("s"), "The inverse tangent.", |_, a, _| Ok(to(&a, Unit::ANGLE, Complex::atan))),
    overload("acot actg", InOrder("s"), "The inverse cotangent.",
        |_, a, _| Ok(to(&a, Unit::ANGLE, |z| z.reciprocal().atan()))),
    overload("asec", InOrder("s"), "The inverse secant.", |_, a, _| Ok(to(&a, Unit::ANGLE, |z| z.reciprocal().acos()))),
    overload("acsc", InOrder("s"), "The inverse cosecant.",
        |_, a, _| Ok(to(&a, Unit::ANGLE, |z| z.reciprocal().asin()))),
    overload("mid", Points(1, usize::MAX), "The mean point.", |s, a, look| s.show_point(mean(&a.points), look)),
    overload("mid", Numbers, "The mean.", mean_number),
    overload("area", Points(3, usize::MAX), "The area of the polygon.",
        |_, a, _| Ok(Value::number(doubled_area(&a.points).abs() * 0.5, Unit::AREA))),
    overload("signed_area", Points(3, usize::MAX), "The area, positive when clockwise.",
        |_, a, _| Ok(Value::number(doubled_area(&a.points) * -0.5, Unit::AREA))),

    overload("line", Points(2, 2), "The line through them.", line),
    overload("segment", Points(2, 2), "The segment between them.", segment),
    overload("A", InOrder("g"), "The first end.", |_, a, _| Ok(Value::Points(vec![a.lines[0].0[0]]))),
    overload("B", InOrder("g"), "The second end.", |_, a, _| Ok(Value::Points(vec![a.lines[0].0[1]]))),
    overload("bisector", Points(2, 2), "The perpendicular bisector.", perpendicular_bisector),
    overload("bisector", TRIANGLE, "The line that halves the angle at the middle point.", angle_bisector),
    overload("parallel_through parallel", AnyOrder("Pk"), "The parallel through the point.",
        |s, a, look| s.show_line(Line::along(a.points[0], a.lines[0].offset()), look)),
    overload("perpendicular_through perpendicular pependicular", AnyOrder("Pk"), "The perpendicular through the point.",
        |s, a, look| s.show_line(Line::along(a.points[0], a.lines[0].offset().turned()), look)),
    overload("intersection", InOrder("kk"), "Where they cross.", crossing),
    overload("intersection", AnyOrder("kc"), "A new free point on both.", common_point),
    overload("intersection", InOrder("cc"), "A new free point on both.", common_point),

    overload("circle", AnyOrder("Pd"), "The circle with this centre and radius.", circle),
    overload("circle", NOTHING, "A circle with a free centre and radius.", free_circle),
    overload("center centre", InOrder("c"), "The centre.", |s, a, look| s.show_point(a.circles[0].center, look)),
    overload("radius", InOrder("c"), "The radius.", |_, a, _| Ok(Value::number(a.circles[0].radius, Unit::LENGTH))),
    overload("circumcircle", TRIANGLE, "The circle through them.", circumcircle),
    overload("incircle", TRIANGLE, "The circle inside that touches all sides.",
        |s, a, look| s.show_circle(Circle::touching(a.corners(), 1.0), look)),
    overload("excircle", TRIANGLE, "The excircle opposite the middle point.", excircle),
    overload("circumcenter circumcentre", TRIANGLE, "The centre of the circumcircle.", circumcenter),
    overload("incenter incentre", TRIANGLE, "The centre of the incircle.",
        |s, a, look| s.show_point(Circle::touching(a.corners(), 1.0).center, look)),
    overload("orthocenter orthocentre", TRIANGLE, "Where the altitudes meet.", orthocenter),

    overload("polygon poly", InOrder("s"), "So many new free points.", polygon),
    overload("convex convex_polygon convex_poly", InOrder("s"), "So many new free points, in convex order.", convex),
    overload("triangle", NOTHING, "Three new free points A, B, C.", |s, _, look| triangle(s, Form::Any, false, look)),
    overload("isosceles isosceles_triangle", NOTHING, "A triangle with AC = BC.",
        |s, _, look| triangle(s, Form::Isosceles, false, look)),
    overload("equilateral equilateral_triangle", NOTHING, "A triangle with equal sides.",
        |s, _, look| triangle(s, Form::Equilateral, false, look)),
    overload("right right_triangle", NOTHING, "A triangle with a right angle at C.",
        |s, _, look| triangle(s, Form::Right, false, look)),
    overload("main_triangle", NOTHING, "A triangle that stands on AB.",
        |s, _, look| triangle(s, Form::Any, true, look)),
    overload("main_isosceles main_isosceles_triangle", NOTHING, "An isosceles triangle that stands on AB.",
        |s, _, look| triangle(s, Form::Isosceles, true, look)),
    overload("main_equilateral main_equilateral_triangle", NOTHING, "An equilateral triangle that stands on AB.",
        |s, _, look| triangle(s, Form::Equilateral, true, look)),
    overload("main_right main_right_triangle", NOTHING, "A right triangle that stands on CA.",
        |s, _, look| triangle(s, Form::Right, true, look)),

    overload("translate translation", InOrder("d"), "The move by a complex length.", translation),
    overload("homothety scale", AnyOrder("Ps"), "The scaling about the point.",
        |_, a, _| Ok(about(&a, a.numbers[0].value))),
    overload("rotate rotation spiral", AnyOrder("Pa"), "The turn about the point.",
        |_, a, _| Ok(about(&a, a.numbers[0].value.rotation()))),
    overload("rotate rotation spiral", AnyOrder("Pas"), "The turn and scaling about the point.",
        |_, a, _| Ok(about(&a, a.numbers[0].value.rotation() * a.numbers[1].value))),
    overload("reflect reflection", InOrder("k"), "The reflection in the line.",
        |_, a, _| Ok(Value::Transform(Transform::about(a.lines[0].0[0], a.lines[0].direction().power(2, 1), true)))),
    overload("compose", InOrder("TT"), "The second, and then the first.",
        |_, a, _| Ok(Value::Transform(a.transforms[0].after(a.transforms[1])))),
    overload("transform t", InOrder("TP"), "The image.",
        |s, a, look| s.show_point(a.transforms[0].apply(a.points[0]), look)),
    overload("transform t", InOrder("Tk"), "The image.",
        |s, a, look| s.show_line(Line(a.lines[0].0.map(|point| a.transforms[0].apply(point))), look)),
    overload("transform t", InOrder("Tc"), "The image.", transformed_circle),
];

fn to<'g>(
    args: &Arguments<'g>,
    unit: impl Into<Option<Unit>>,
    map: fn(Complex<'g>) -> Complex<'g>,
) -> Value<'g> {
    Value::number(map(args.numbers[0].value), unit)
}

fn same_unit<'g>(args: &Arguments<'g>, map: fn(Complex<'g>) -> Complex<'g>) -> Value<'g> {
    to(args, args.numbers[0].unit, map)
}

fn about<'g>(args: &Arguments<'g>, factor: Complex<'g>) -> Value<'g> {
    Value::Transform(Transform::about(args.points[0], factor, false))
}

fn mean<'g>(values: &[Complex<'g>]) -> Complex<'g> {
    values[1..]
        .iter()
        .fold(values[0], |sum, &value| sum + value)
        / values[0].lift(values.len() as f64)
}

fn point<'g>(sketch: &mut Sketch<'g>, _: Arguments<'g>, look: &Look<'_>) -> Parsed<Value<'g>> {
    let point = sketch.free_point();
    sketch.show_point(point, look)
}

fn as_length<'g>(sketch: &mut Sketch<'g>, args: Arguments<'g>, _: &Look<'_>) -> Parsed<Value<'g>> {
    sketch.note_length(args.numbers[0].value, 1.0);
    Ok(to(&args, Unit::LENGTH, |z| z))
}

fn angle_at_vertex<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    sketch.show_arms(args.corners(), look)?;
    Ok(Value::Number(angle(args.corners(), look)))
}

fn line<'g>(sketch: &mut Sketch<'g>, args: Arguments<'g>, look: &Look<'_>) -> Parsed<Value<'g>> {
    let line = sketch.line(args.corners());
    sketch.show_line(line, look)
}

fn segment<'g>(sketch: &mut Sketch<'g>, args: Arguments<'g>, look: &Look<'_>) -> Parsed<Value<'g>> {
    sketch.show_segment(args.corners(), Style::Solid, look)?;
    Ok(Value::Segment(Line(args.corners())))
}

fn circle<'g>(sketch: &mut Sketch<'g>, args: Arguments<'g>, look: &Look<'_>) -> Parsed<Value<'g>> {
    sketch.show_circle(
        Circle {
            center: args.points[0],
            radius: args.numbers[0].value.re.abs(),
        },
        look,
    )
}

fn circumcircle<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let corners = open(sketch, &args);
    sketch.show_circle(Circle::through(corners), look)
}

fn excircle<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let corners = open(sketch, &args);
    sketch.show_circle(Circle::touching(corners, -1.0), look)
}

fn circumcenter<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let corners = open(sketch, &args);
    sketch.show_point(Circle::through(corners).center, look)
}

fn polygon<'g>(sketch: &mut Sketch<'g>, args: Arguments<'g>, look: &Look<'_>) -> Parsed<Value<'g>> {
    let corners = corners(sketch, &args)?;
    sketch.show_polygon(corners, look)
}

fn translation<'g>(_: &mut Sketch<'g>, args: Arguments<'g>, _: &Look<'_>) -> Parsed<Value<'g>> {
    let offset = args.numbers[0].value;
    Ok(Value::Transform(Transform {
        factor: offset.lift(1.0),
        offset,
        mirrors: false,
    }))
}

fn mean_number<'g>(
    sketch: &mut Sketch<'g>,
    mut args: Arguments<'g>,
    _: &Look<'_>,
) -> Parsed<Value<'g>> {
    unify(sketch, &mut args.numbers, sketch.source)?;
    Ok(Value::number(
        mean(
            &args
                .numbers
                .iter()
                .map(|number| number.value)
                .collect::<Vec<_>>(),
        ),
        args.numbers[0].unit,
    ))
}

fn distance_from_line<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let (point, line) = (args.points[0], args.lines[0]);
    sketch.show_segment([point, line.foot(point)], Style::Dashed, look)?;
    let measures = Some(Measured::Length([point, line.foot(point)])).filter(|_| !look.is_hidden);
    Ok(Value::Number(Number {
        value: line.side(point).abs().into(),
        unit: Some(Unit::LENGTH),
        measures,
    }))
}

fn turn_between<'g>(
    u: Complex<'g>,
    v: Complex<'g>,
    corners: [Point<'g>; 3],
    look: &Look<'_>,
) -> Number<'g> {
    let value = u.cross(v).combine(Binary::Atan2, u.dot(v)).abs().into();
    Number {
        value,
        unit: Some(Unit::ANGLE),
        measures: Some(Measured::Angle(corners)).filter(|_| !look.is_hidden),
    }
}

fn angle<'g>([a, vertex, b]: [Point<'g>; 3], look: &Look<'_>) -> Number<'g> {
    turn_between(a - vertex, b - vertex, [a, vertex, b], look)
}

fn angle_between_lines<'g>(
    _: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let (u, v, vertex) = (
        args.lines[0].offset(),
        args.lines[1].offset(),
        args.lines[0].meet(args.lines[1]),
    );
    Ok(Value::Number(turn_between(
        u,
        v,
        [vertex + u, vertex, vertex + v],
        look,
    )))
}

fn perpendicular_bisector<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let line = sketch.line(args.corners());
    let middle = mean(&args.points);
    sketch.show_line(line, &look.inner())?;
    sketch.show_point(middle, &look.inner())?;
    sketch.show_line(Line::along(middle, line.offset().turned()), look)
}

fn angle_bisector<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let [a, vertex, b] = args.corners();
    let u = sketch.line([vertex, a]).offset();
    let v = sketch.line([vertex, b]).offset();
    // Half the turn, rather than the sum of the directions, which vanishes for a straight angle.
    let half = Complex::from(u.cross(v).combine(Binary::Atan2, u.dot(v)) * 0.5).rotation();
    sketch.show_arms([a, vertex, b], look)?;
    sketch.show_line_as(
        Line::along(vertex, u * half),
        look.extent("line_type", look.extent("type", Extent::Ray)?)?,
        look,
    )
}

fn crossing<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    sketch.require_crossing(args.lines[0].offset(), args.lines[1].offset());
    sketch.show_point(args.lines[0].meet(args.lines[1]), look)
}

fn common_point<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let point = sketch.free_point();
    let on_circles = args
        .circles
        .iter()
        .map(|circle| point.distance(circle.center) - circle.radius);
    for offset in on_circles.chain(args.lines.iter().map(|line| line.side(point))) {
        sketch.require(offset, Demand::Zero, 1.0);
    }
    sketch.show_point(point, look)
}

fn free_circle<'g>(
    sketch: &mut Sketch<'g>,
    _: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let circle = Circle {
        center: sketch.free_point(),
        radius: sketch.unknown(Unknown::Radius),
    };
    sketch.require(circle.radius, STRICT, 1.0);
    sketch.show_circle(circle, look)
}

fn transformed_circle<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let (transform, circle) = (args.transforms[0], args.circles[0]);
    sketch.show_circle(
        Circle {
            center: transform.apply(circle.center),
            radius: circle.radius * transform.factor.abs(),
        },
        look,
    )
}

/// The corners of a triangle that must not be flat.
fn open<'g>(sketch: &mut Sketch<'g>, args: &Arguments<'g>) -> [Point<'g>; 3] {
    let [a, b, c] = args.corners();
    sketch.require_crossing(b - a, c - a);
    [a, b, c]
}

fn orthocenter<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let [a, b, c] = open(sketch, &args);
    sketch.show_point(
        Line::along(a, (c - b).turned()).meet(Line::along(b, (c - a).turned())),
        look,
    )
}

fn corners<'g>(sketch: &mut Sketch<'g>, args: &Arguments<'g>) -> Parsed<Vec<Point<'g>>> {
    let count = args.numbers[0].value;
    let count = count
        .re
        .constant()
        .filter(|n| count.im.is_zero() && n.fract() == 0.0 && (3.0..=MAX_CORNERS).contains(n));
    let Some(count) = count else {
        let message = format!(
            "the number of corners must be a constant whole number, from 3 to the limit of {MAX_CORNERS}"
        );
        return Err(Diagnostic::error(sketch.source, message));
    };
    Ok((0..count as usize).map(|_| sketch.free_point()).collect())
}

fn convex<'g>(sketch: &mut Sketch<'g>, args: Arguments<'g>, look: &Look<'_>) -> Parsed<Value<'g>> {
    let corners = corners(sketch, &args)?;
    sketch.require_convex(&corners, Vec::new());
    sketch.show_polygon(corners, look)
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Any,
    Isosceles,
    Equilateral,
    Right,
}

fn triangle<'g>(
    sketch: &mut Sketch<'g>,
    form: Form,
    is_upright: bool,
    look: &Look<'_>,
) -> Parsed<Value<'g>> {
    let [a, b, c] = [(); 3].map(|()| sketch.free_point());
    let side = |ends: [Point<'g>; 2]| Number {
        value: ends[0].distance(ends[1]).into(),
        unit: None,
        measures: Some(Measured::Length(ends)),
    };
    let equations = match form {
        Form::Any => vec![],
        Form::Isosceles => vec![(side([a, c]), side([b, c]), 1.0)],
        Form::Equilateral => vec![
            (side([a, c]), side([b, c]), 1.0),
            (side([a, c]), side([a, b]), 1.0),
        ],
        Form::Right => {
            vec![(
                angle([a, c, b], look),
                Number {
                    value: a.lift(FRAC_PI_2),
                    unit: None,
                    measures: None,
                },
                0.0,
            )]
        }
    };
    for (left, right, power) in equations {
        sketch.require(left.value.re - right.value.re, Demand::Zero, power);
        sketch.state(left, right, look);
        sketch.state(right, left, look);
    }
    if is_upright {
        let (left, right, top) = if form == Form::Right {
            (c, a, b)
        } else {
            (a, b, c)
        };
        sketch.require(left.im - right.im, Demand::Zero, 1.0);
        sketch.require(top.im - left.im, STRICT, 1.0);
        sketch.require(right.re - left.re, STRICT, 1.0);
    }
    sketch.show_polygon(vec![a, b, c], look)
}
