//! Similarity transforms, and the images of points, lines and circles.

use super::Signature::{AnyOrder, InOrder};
use super::{Overload, overload};
use crate::geoscript::complex::Complex;
use crate::geoscript::geometry::{Circle, Line, Transform};
use crate::geoscript::properties::PropertySet;
use crate::geoscript::sketch::Sketch;
use crate::geoscript::terms::Arguments;
use crate::geoscript::values::GeoValue;
use crate::syntax::tokens::Parsed;

#[rustfmt::skip]
pub(super) static OVERLOADS: &[Overload] = &[
    overload("translate translation", InOrder("d"), "The move by a complex length.", translation),
    overload("homothety scale", AnyOrder("Ps"), "The scaling about the point.",
        |_, a, _| Ok(spiral(&a, a.numbers[0].value))),
    overload("rotate rotation spiral", AnyOrder("Pa"), "The turn about the point.",
        |_, a, _| Ok(spiral(&a, a.numbers[0].value.rotation()))),
    overload("rotate rotation spiral", AnyOrder("Pas"), "The turn and scaling about the point.",
        |_, a, _| Ok(spiral(&a, a.numbers[0].value.rotation() * a.numbers[1].value))),
    overload("reflect reflection", InOrder("k"), "The reflection in the line.",
        |_, a, _| Ok(GeoValue::Transform(Transform::mirror(a.lines[0])))),
    overload("reflect reflection", InOrder("P"), "The reflection in the point.",
        |_, a, _| Ok(spiral(&a, a.points[0].lift(-1.0)))),
    overload("reflect reflection", AnyOrder("Pk"), "The image of the point in the line.",
        |s, a, props| s.show_point(Transform::mirror(a.lines[0]).apply(a.points[0]), props)),
    overload("reflect reflection", AnyOrder("Pg"), "The same, in the segment's line.",
        |s, a, props| s.show_point(Transform::mirror(a.lines[0]).apply(a.points[0]), props)),
    overload("reflect reflection", InOrder("PP"), "The image of the first in the second.",
        |s, a, props| s.show_point(a.points[1] + a.points[1] - a.points[0], props)),
    overload("reflect reflection", InOrder("kk"), "The image of the first in the second.",
        |s, a, props| show_line_image(s, Transform::mirror(a.lines[1]), a.lines[0], props)),
    overload("reflect reflection", InOrder("ck"), "The image of the circle in the line.",
        |s, a, props| show_circle_image(s, Transform::mirror(a.lines[0]), a.circles[0], props)),
    overload("compose", InOrder("TT"), "The second, and then the first.",
        |_, a, _| Ok(GeoValue::Transform(a.transforms[0].after(a.transforms[1])))),
    overload("transform t", InOrder("TP"), "The image.",
        |s, a, props| s.show_point(a.transforms[0].apply(a.points[0]), props)),
    overload("transform t", InOrder("Tk"), "The image.",
        |s, a, props| show_line_image(s, a.transforms[0], a.lines[0], props)),
    overload("transform t", InOrder("Tc"), "The image.",
        |s, a, props| show_circle_image(s, a.transforms[0], a.circles[0], props)),
];

/// The spiral similarity that multiplies by `factor` about the first point among the arguments.
fn spiral<'g>(args: &Arguments<'g>, factor: Complex<'g>) -> GeoValue<'g> {
    GeoValue::Transform(Transform::about(args.points[0], factor, false))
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

fn show_line_image<'g>(
    sketch: &mut Sketch<'g>,
    transform: Transform<'g>,
    line: Line<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    sketch.show_line(Line(line.0.map(|point| transform.apply(point))), props)
}

fn show_circle_image<'g>(
    sketch: &mut Sketch<'g>,
    transform: Transform<'g>,
    circle: Circle<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let image = Circle {
        center: transform.apply(circle.center),
        radius: circle.radius * transform.factor.abs(),
    };
    sketch.show_circle(image, props)
}
