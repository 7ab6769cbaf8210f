//! Lines and segments, and the points where they meet other curves.

use polyvm_runtime::geoscript::{ConstraintKind, Extent, LineStyle, Stated};

use super::Signature::{AnyOrder, InOrder, Points};
use super::{Overload, TRIANGLE, overload};
use crate::geoscript::complex::Complex;
use crate::geoscript::geometry::{Line, mean, signed_angle};
use crate::geoscript::properties::PropertySet;
use crate::geoscript::sketch::Sketch;
use crate::geoscript::terms::Arguments;
use crate::geoscript::values::GeoValue;
use crate::syntax::tokens::Parsed;

#[rustfmt::skip]
pub(super) static OVERLOADS: &[Overload] = &[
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
    overload("foot", AnyOrder("Pk"), "The foot of the perpendicular from the point.", foot),
    overload("foot", AnyOrder("Pg"), "The same, on the segment's line.", foot),
];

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
    let half = Complex::from(signed_angle(u, v) * 0.5).rotation();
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
        let offset = circle.signed_distance(point);
        sketch.require(offset, ConstraintKind::Zero, 1.0);
    }
    for line in &args.lines {
        sketch.require(line.signed_distance(point), ConstraintKind::Zero, 1.0);
    }
    sketch.show_point(point, props)
}

fn foot<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let point = args.points[0];
    let line = args.lines[0];
    let foot = line.foot(point);
    sketch.note(
        Stated::Perpendicular([line.ids(), [foot.ids(), point.ids()]]),
        props,
    );
    sketch.show_point(foot, props)
}
