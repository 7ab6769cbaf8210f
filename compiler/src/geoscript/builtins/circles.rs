//! Circles, their arcs and tangents, and the centres of triangles.

use polyvm_runtime::geoscript::{ConstraintKind, UnknownKind};

use super::Signature::{AnyOrder, InOrder, Points};
use super::{NOTHING, Overload, TRIANGLE, overload};
use crate::geoscript::complex::Complex;
use crate::geoscript::geometry::{Circle, Line, Point, doubled_area, mean};
use crate::geoscript::properties::PropertySet;
use crate::geoscript::sketch::{NOT_NEGATIVE, STRICTLY_POSITIVE, Sketch};
use crate::geoscript::terms::Arguments;
use crate::geoscript::units::Unit;
use crate::geoscript::values::GeoValue;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

/// A point is on a circle if their squared distance and radius differ by less than this fraction.
/// The root of a mere rounding error would turn its tangent by a hundred million times as much.
const ON_CIRCLE: f64 = 1e-9;

#[rustfmt::skip]
pub(super) static OVERLOADS: &[Overload] = &[
    overload("circle", AnyOrder("Pd"), "The circle with this centre and radius.", circle),
    overload("circle", Points(2, 2), "The circle about the first, through the second.",
        circle_through_point),
    overload("circle", TRIANGLE, "The circle through them.", circumcircle),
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
    overload("arc", TRIANGLE, "The circle through them, drawn from the first to the last.",
        arc_through),
    overload("arc", InOrder("cPP"), "The circle, drawn counter-clockwise between the points.",
        arc_of_circle),
    overload("tangent", AnyOrder("Pc"),
        "The tangent at the point, or from it. `let s, t = tangent(P, k)` gives both.",
        tangent),
    overload("tangent", AnyOrder("Pcs"), "The first or the second tangent from the point.",
        tangent),
];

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

fn circle_through_point<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let [center, point] = args.corners();
    let radius = center.distance(point);
    sketch.show_circle(Circle { center, radius }, props)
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

/// The first three points among the arguments, which are constrained not to lie in a line.
fn proper_triangle<'g>(sketch: &mut Sketch<'g>, args: &Arguments<'g>) -> [Point<'g>; 3] {
    let [a, b, c] = args.corners();
    sketch.require_crossing(b - a, c - a);
    [a, b, c]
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

fn arc_through<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let corners = proper_triangle(sketch, &args);
    let [first, _, last] = corners;
    // If the points run clockwise, this swaps the ends.
    let half = (last - first) * (doubled_area(&corners).sign() * 0.5);
    let middle = mean(&[first, last]);
    sketch.show_arc(
        Circle::through(corners),
        [middle - half, middle + half],
        props,
    )
}

/// The points need not be on the circle. They only give the directions of the ends.
fn arc_of_circle<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let circle = args.circles[0];
    let ends = args.corners().map(|point| {
        let direction = sketch.line([circle.center, point]).direction();
        circle.center + direction * circle.radius
    });
    sketch.show_arc(circle, ends, props)
}

/// The line runs from the point towards where it touches. The first tangent has the circle on its
/// left.
fn tangent<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let index = match args
        .numbers
        .first()
        .map(|number| number.value.re.constant())
    {
        None => sketch.name_index % 2,
        Some(Some(1.0)) => 0,
        Some(Some(2.0)) => 1,
        Some(_) => {
            let message = "a point has two tangents to a circle, so this number must be 1 or 2";
            return Err(Diagnostic::error(sketch.source, message));
        }
    };
    let point = args.points[0];
    let circle = args.circles[0];
    let inward = circle.center - point;

    // The tangent, the radius and the line to the centre make a right triangle.
    let height = circle.signed_distance(point);
    let mut tangent_length = circle.radius.lift(0.0);
    if !sketch.has_condition(height, ConstraintKind::Zero) {
        sketch.require(height, NOT_NEGATIVE, 1.0);
        let squared_radius = circle.radius * circle.radius;
        let power = inward.dot(inward) - squared_radius;
        let is_outside = (power - squared_radius * ON_CIRCLE).sign().positive_part();
        tangent_length = power.abs().sqrt() * is_outside;
    }
    let turn = Complex {
        re: tangent_length,
        im: circle.radius * [-1.0, 1.0][index],
    };
    sketch.show_line(Line::along(point, inward * turn.unit()), props)
}
