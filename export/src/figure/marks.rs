//! The customary marks on segments: ticks on equal lengths, and arrows on parallels.
//!
//! The figure only lists the lengths and angles that its equations mention. Which of them are equal
//! is found here by measuring, so `AB = 3; CD = 3` is marked just as `AB = CD` is. The first group
//! of equals gets one tick or arc, the second gets two, and so on.
//!
//! The sizes of marks are in drawing units.

use std::f64::consts::{PI, SQRT_2};

use glam::DVec2;
use polyvm_runtime::geoscript::{Figure, Stated};

use super::layout::Drawing;
use super::path::{SAME_POINT, StrokePath, distance_to_segment};

/// More ticks or arcs than this cannot be counted at a glance, so further groups go unmarked.
const MAX_GROUPS: usize = 4;

/// How far a tick reaches to each side of its segment.
const TICK_HALF_LENGTH: f64 = 4.5;

/// Where ticks may go, as shares of the segment. The middle is best, but often has a dot on it.
const TICK_POSITIONS: [f64; 5] = [0.5, 0.4, 0.6, 0.3, 0.7];

/// The distance from a dot at which a group of ticks stands clear of it.
const TICK_CLEARANCE: f64 = 3.0 * TICK_HALF_LENGTH;

/// The distance between repeated ticks or arcs. It is a few line widths, so that they stay
/// distinct.
pub(super) const REPEAT_SPACING: f64 = 3.4;

/// Sizes that differ by less than this fraction are equal, and an angle within this many radians of
/// a right angle is one. It is far above the solver's error, yet unlikely to be met by chance.
pub(super) const EQUALITY_TOLERANCE: f64 = 1e-6;

/// Two segments are one if their ends are within this many pixels, which is far too little to see.
const SAME_SEGMENT_TOLERANCE: f64 = 1e-3;

/// Adds the ticks and arrows to `drawing`.
pub(super) fn add_segment_marks(drawing: &mut Drawing, figure: &Figure) {
    let frame = drawing.frame;
    let mut lengths = Vec::new();
    let mut parallels = Vec::new();
    for &stated in &figure.stated {
        match stated {
            Stated::Length(ends) => {
                let [a, b] = ends.map(|end| frame.to_canvas(end));
                let length = a.distance(b);
                if length > TICK_CLEARANCE * frame.unit {
                    lengths.push(([a, b], length));
                }
            }
            Stated::Parallel(lines) => {
                let lines = lines.map(|line| line.map(|end| frame.to_canvas(end)));
                if lines.iter().all(|&ends| drawing.has_stroke_along(ends)) {
                    parallels.extend(lines.map(with_bearing));
                }
            }
            Stated::Angle { .. } | Stated::Perpendicular(_) => {}
        }
    }

    let mut taken: Vec<_> = drawing.dots.iter().map(|&(at, _)| at).collect();
    for (segments, is_arrow) in [(lengths, false), (parallels, true)] {
        for (index, group) in equal_groups(&segments, segments_coincide)
            .iter()
            .enumerate()
        {
            for &segment in group {
                let middle = free_place(drawing, segment, &taken);
                add_ticks(drawing, segment, middle, index + 1, is_arrow);
                taken.push(middle);
            }
        }
    }
}

/// A segment, turned to run rightwards or upwards, and a positive number for its direction.
fn with_bearing([a, b]: [DVec2; 2]) -> ([DVec2; 2], f64) {
    // Level and upright segments are common, so the directions wrap round at neither.
    let forwards = DVec2::new(2.0, 1.0);
    let [from, to] = if forwards.dot(b - a) < 0.0 {
        [b, a]
    } else {
        [a, b]
    };
    ([from, to], PI + forwards.angle_to(to - from))
}

/// Sorts things, each given with its size, into groups of two or more whose sizes are equal.
///
/// Things that `coincide` are one thing that was stated twice, and count once.
pub(super) fn equal_groups<T: Copy>(
    things: &[(T, f64)],
    coincide: impl Fn(T, T) -> bool,
) -> Vec<Vec<T>> {
    let mut groups: Vec<(f64, Vec<T>)> = Vec::new();
    for &(thing, size) in things {
        let group = groups
            .iter_mut()
            .find(|(group_size, _)| (group_size - size).abs() < EQUALITY_TOLERANCE * size);
        match group {
            Some((_, members)) if members.iter().any(|&member| coincide(member, thing)) => {}
            Some((_, members)) => members.push(thing),
            None => groups.push((size, vec![thing])),
        }
    }
    groups
        .into_iter()
        .map(|(_, members)| members)
        .filter(|members| members.len() > 1)
        .take(MAX_GROUPS)
        .collect()
}

fn segments_coincide(a: [DVec2; 2], b: [DVec2; 2]) -> bool {
    let is_end_of_b = |end: DVec2| {
        b.iter()
            .any(|&other| end.distance(other) < SAME_SEGMENT_TOLERANCE)
    };
    a.into_iter().all(is_end_of_b)
}

/// The best place on a segment for a mark, given the dots and marks that have `taken` places.
fn free_place(drawing: &Drawing, [a, b]: [DVec2; 2], taken: &[DVec2]) -> DVec2 {
    let unit = drawing.frame.unit;
    let is_crossed_at = |at: DVec2| {
        drawing.strokes.iter().any(|stroke| match stroke.path {
            StrokePath::Straight([from, to]) => {
                let is_along = (to - from).normalize().perp_dot(b - a).abs() < SAME_POINT;
                !is_along && distance_to_segment(at, [from, to]) < TICK_HALF_LENGTH * unit
            }
            StrokePath::Arc(_) => false,
        })
    };
    TICK_POSITIONS
        .into_iter()
        .map(|share| a.lerp(b, share))
        .filter(|&at| {
            taken
                .iter()
                .all(|it| it.distance(at) > TICK_CLEARANCE * unit)
        })
        .find(|&at| !is_crossed_at(at))
        .unwrap_or(a.midpoint(b))
}

/// Adds so many ticks around `middle`. An arrow is a tick that is bent in two.
fn add_ticks(
    drawing: &mut Drawing,
    [a, b]: [DVec2; 2],
    middle: DVec2,
    count: usize,
    is_arrow: bool,
) {
    let along = (b - a).normalize() * drawing.frame.unit;
    let across = along.perp() * TICK_HALF_LENGTH;
    let spacing = REPEAT_SPACING * if is_arrow { SQRT_2 } else { 1.0 };
    for index in 0..count {
        let steps_from_middle = index as f64 - (count - 1) as f64 / 2.0;
        let at = middle + along * spacing * steps_from_middle;
        if is_arrow {
            for end in [at - across, at + across] {
                drawing.add_mark(
                    StrokePath::Straight([end, at + along * TICK_HALF_LENGTH]),
                    None,
                );
            }
        } else {
            drawing.add_mark(StrokePath::Straight([at - across, at + across]), None);
        }
    }
}
