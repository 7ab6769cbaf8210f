//! Polygons, and the kinds of triangle.

use std::f64::consts::FRAC_PI_2;

use polyvm_runtime::geoscript::ConstraintKind;

use super::Signature::{InOrder, Points};
use super::measures::angle;
use super::{NOTHING, Overload, TRIANGLE, overload};
use crate::geoscript::complex::Complex;
use crate::geoscript::geometry::Point;
use crate::geoscript::properties::PropertySet;
use crate::geoscript::sketch::{STRICTLY_POSITIVE, Sketch};
use crate::geoscript::terms::Arguments;
use crate::geoscript::values::{GeoValue, Measured, Number};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

/// The most corners of a polygon. The rules of a convex one tie each corner to all the others.
const MAX_CORNERS: f64 = 1000.0;

#[rustfmt::skip]
pub(super) static OVERLOADS: &[Overload] = &[
    overload("polygon poly", InOrder("s"), "So many new free points.", polygon),
    overload("polygon poly", Points(3, usize::MAX), "The same points, with the sides drawn.",
        |s, a, props| s.show_polygon(a.points, props)),
    overload("convex convex_polygon convex_poly", InOrder("s"),
        "So many new free points, in convex order.",
        convex),
    overload("triangle", NOTHING, "Three new free points A, B, C.",
        |s, _, props| triangle(s, TriangleKind::Any, props)),
    overload("triangle", TRIANGLE, "The same points, with the sides drawn.",
        |s, a, props| s.show_polygon(a.points, props)),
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
];

/// Draws the corners and sides of a polygon of new free points, and tells the solver of it.
fn show_new_polygon<'g>(
    sketch: &mut Sketch<'g>,
    corners: Vec<Point<'g>>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    for &corner in &corners {
        sketch.show_point(corner, &props.inner())?;
    }
    let ids = corners.iter().map(|corner| corner.ids());
    sketch.data.polygons.push(ids.collect());
    sketch.show_polygon(corners, props)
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

fn polygon<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let corners = free_corners(sketch, &args)?;
    show_new_polygon(sketch, corners, props)
}

fn convex<'g>(
    sketch: &mut Sketch<'g>,
    args: Arguments<'g>,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let corners = free_corners(sketch, &args)?;
    sketch.require_convex(&corners, &[]);
    show_new_polygon(sketch, corners, props)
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
    let corners = free_triangle(sketch, kind, props)?;
    show_new_polygon(sketch, corners.into(), props)
}

/// A triangle that stands on a level base: CA for a right triangle, and AB for any other.
fn main_triangle<'g>(
    sketch: &mut Sketch<'g>,
    kind: TriangleKind,
    props: &PropertySet<'_>,
) -> Parsed<GeoValue<'g>> {
    let [a, b, c] = free_triangle(sketch, kind, props)?;
    let [left, right, top] = match kind {
        TriangleKind::Right => [c, a, b],
        _ => [a, b, c],
    };
    sketch.require(left.im - right.im, ConstraintKind::Zero, 1.0);
    sketch.require(top.im - left.im, STRICTLY_POSITIVE, 1.0);
    sketch.require(right.re - left.re, STRICTLY_POSITIVE, 1.0);
    show_new_polygon(sketch, vec![a, b, c], props)
}

/// Three new free points, constrained to form this kind of triangle.
fn free_triangle<'g>(
    sketch: &mut Sketch<'g>,
    kind: TriangleKind,
    props: &PropertySet<'_>,
) -> Parsed<[Point<'g>; 3]> {
    let [a, b, c] = std::array::from_fn(|_| sketch.free_point());
    let side = |ends: [Point<'g>; 2]| Number {
        measures: Some(Measured::Length(ends.map(Complex::ids))),
        ..Number::new(ends[0].distance(ends[1]), None)
    };

    let equations = match kind {
        TriangleKind::Any => vec![],
        TriangleKind::Isosceles => vec![[side([a, c]), side([b, c])]],
        TriangleKind::Equilateral => {
            vec![[side([a, c]), side([b, c])], [side([a, c]), side([a, b])]]
        }
        TriangleKind::Right => {
            let angle_at_c = angle([a, c, b], props);
            let right_angle = Number::new(a.lift(FRAC_PI_2), None);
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
        sketch.note_equal(left, right, &props.inner())?;
        sketch.note_equal(right, left, &props.inner())?;
    }
    Ok([a, b, c])
}
