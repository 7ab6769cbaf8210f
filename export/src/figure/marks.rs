//! The customary marks for what the rules state: ticks on equal lengths, arcs in equal angles, a
//! square in a right angle, and the measure of any other given angle.
//!
//! The figure only lists the lengths and angles that its equations mention. Which of them are equal
//! is found here by measuring, so `AB = 3; CD = 3` is marked just as `AB = CD` is. The first group
//! of equals gets one tick or arc, the second gets two, and so on.
//!
//! The sizes of marks are in drawing units.

use std::f64::consts::{FRAC_PI_2, PI};

use glam::DVec2;
use polyvm_runtime::geoscript::{Figure, Stated};
use polyvm_runtime::text::rounded;

use super::label_placement::LabelRequest;
use super::label_text::LabelText;
use super::layout::{Drawing, Pen};
use super::path::{CircularArc, StrokePath};

/// More ticks or arcs than this cannot be counted at a glance, so further groups go unmarked.
const MAX_GROUPS: usize = 4;

/// How far a tick reaches to each side of its segment.
const TICK_HALF_LENGTH: f64 = 4.5;

/// Where ticks may go, as shares of the segment. The middle is best, but often has a dot on it.
const TICK_POSITIONS: [f64; 4] = [0.5, 0.35, 0.65, 0.25];

/// The distance from a dot at which a group of ticks stands clear of it.
const TICK_CLEARANCE: f64 = 3.0 * TICK_HALF_LENGTH;

/// The distance between repeated ticks or arcs. It is a few line widths, so that they stay
/// distinct.
const REPEAT_SPACING: f64 = 3.4;

/// The radius of the arc in an angle of a radian or more. In a narrower angle the radius grows to
/// keep the arc this long.
const ARC_RADIUS: f64 = 19.0;

/// Below this angle, in radians, the radius grows no more, or the arc would stray from its vertex.
const NARROW_ANGLE: f64 = 0.45;

/// The side of the square in a right angle.
const SQUARE_SIDE: f64 = 10.0;

/// The most of the shorter arm that an arc and a square may take. Both are below a half, so that
/// the marks at the two ends of a side do not meet.
const MAX_ARC_SHARE: f64 = 0.45;
const MAX_SQUARE_SHARE: f64 = 0.4;

/// Sizes that differ by less than this fraction are equal, and an angle within this many radians of
/// a right angle is one. It is far above the solver's error, yet unlikely to be met by chance.
const EQUALITY_TOLERANCE: f64 = 1e-6;

/// Two segments are one if their ends are within this many pixels, which is far too little to see.
const SAME_SEGMENT_TOLERANCE: f64 = 1e-3;

/// The same for the summed differences of two angles' vertices, directions and sizes.
const SAME_ANGLE_TOLERANCE: f64 = 1e-4;

/// An angle this close to zero or to a straight angle has no clear inside, and is not marked.
const FLAT_ANGLE_TOLERANCE: f64 = 1e-3;

/// An angle on the canvas.
#[derive(Clone, Copy)]
struct Angle {
    vertex: DVec2,
    /// The direction of the arm from which it opens counter-clockwise.
    start: DVec2,
    /// In radians.
    size: f64,
    /// The length of the shorter arm.
    arm_length: f64,
}

impl Angle {
    fn new([a, vertex, b]: [DVec2; 3]) -> Self {
        let mut first = a - vertex;
        let mut second = b - vertex;
        let is_counter_clockwise = first.perp_dot(second) > 0.0;
        if !is_counter_clockwise {
            std::mem::swap(&mut first, &mut second);
        }
        Self {
            vertex,
            start: first.normalize(),
            size: first.angle_to(second),
            arm_length: first.length().min(second.length()),
        }
    }

    fn has_inside(self) -> bool {
        (FLAT_ANGLE_TOLERANCE..PI - FLAT_ANGLE_TOLERANCE).contains(&self.size)
    }

    fn coincides_with(self, other: Self) -> bool {
        let difference = self.vertex.distance(other.vertex)
            + self.start.distance(other.start)
            + (self.size - other.size).abs();
        difference < SAME_ANGLE_TOLERANCE
    }

    /// The radius of its innermost arc.
    fn arc_radius(self, unit: f64) -> f64 {
        let radius = ARC_RADIUS * unit / self.size.clamp(NARROW_ANGLE, 1.0);
        radius.min(self.arm_length * MAX_ARC_SHARE)
    }

    fn arc(self, radius: f64) -> StrokePath {
        StrokePath::Arc(CircularArc {
            center: self.vertex,
            radius,
            start: self.start.to_angle(),
            sweep: self.size,
        })
    }
}

/// Adds the marks to `drawing`, and returns the labels that go with them.
pub(super) fn add_marks(drawing: &mut Drawing, figure: &Figure) -> Vec<LabelRequest> {
    let mut segments = Vec::new();
    let mut compared_angles = Vec::new();
    let mut given_angles: Vec<Angle> = Vec::new();
    for &stated in &figure.stated {
        match stated {
            Stated::Length(ends) => {
                let [a, b] = ends.map(|end| drawing.to_canvas(end));
                let length = a.distance(b);
                if length > drawing.unit {
                    segments.push(([a, b], length));
                }
            }
            Stated::Angle { corners, is_given } => {
                let angle = Angle::new(corners.map(|corner| drawing.to_canvas(corner)));
                let is_marked = given_angles.iter().any(|given| given.coincides_with(angle));
                if is_marked || !angle.has_inside() {
                    continue;
                }
                if is_given {
                    given_angles.push(angle);
                } else {
                    compared_angles.push((angle, angle.size));
                }
            }
        }
    }

    for (index, group) in equal_groups(&segments, segments_coincide)
        .iter()
        .enumerate()
    {
        for &segment in group {
            add_ticks(drawing, segment, index + 1);
        }
    }
    for (index, group) in equal_groups(&compared_angles, Angle::coincides_with)
        .iter()
        .enumerate()
    {
        for &angle in group {
            add_arcs(drawing, angle, index + 1);
        }
    }

    let mut labels = Vec::new();
    for angle in given_angles {
        if (angle.size - FRAC_PI_2).abs() < EQUALITY_TOLERANCE {
            add_square(drawing, angle);
        } else {
            add_arcs(drawing, angle, 1);
            labels.push(measure_label(angle, drawing.unit));
        }
    }
    labels
}

/// Sorts things, each given with its size, into groups of two or more whose sizes are equal.
///
/// Things that `coincide` are one thing that was stated twice, and count once.
fn equal_groups<T: Copy>(things: &[(T, f64)], coincide: impl Fn(T, T) -> bool) -> Vec<Vec<T>> {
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

fn add_ticks(drawing: &mut Drawing, [a, b]: [DVec2; 2], count: usize) {
    let clearance = TICK_CLEARANCE * drawing.unit;
    let middle = TICK_POSITIONS
        .into_iter()
        .map(|share| a.lerp(b, share))
        .find(|&at| drawing.dots.iter().all(|dot| dot.distance(at) > clearance))
        .unwrap_or(a.midpoint(b));

    let along = (b - a).normalize() * drawing.unit;
    let across = along.perp() * TICK_HALF_LENGTH;
    for index in 0..count {
        let steps_from_middle = index as f64 - (count - 1) as f64 / 2.0;
        let at = middle + along * REPEAT_SPACING * steps_from_middle;
        let tick = StrokePath::Straight([at - across, at + across]);
        drawing.strokes.push((tick, Pen::Mark));
    }
}

fn add_arcs(drawing: &mut Drawing, angle: Angle, count: usize) {
    for index in 0..count {
        let radius = angle.arc_radius(drawing.unit) + REPEAT_SPACING * drawing.unit * index as f64;
        drawing.strokes.push((angle.arc(radius), Pen::Mark));
    }
}

fn add_square(drawing: &mut Drawing, angle: Angle) {
    let side = angle.start * (SQUARE_SIDE * drawing.unit).min(angle.arm_length * MAX_SQUARE_SHARE);
    let corner = angle.vertex + side + side.perp();
    for arm in [side, side.perp()] {
        let edge = StrokePath::Straight([angle.vertex + arm, corner]);
        drawing.strokes.push((edge, Pen::Mark));
    }
}

/// The angle's size in degrees, to go just beyond the middle of its arc.
fn measure_label(angle: Angle, unit: f64) -> LabelRequest {
    let bisector = DVec2::from_angle(angle.size / 2.0).rotate(angle.start);
    let degrees = rounded(angle.size.to_degrees(), 1);
    LabelRequest {
        text: LabelText::plain(&format!("{degrees}°")),
        anchors: vec![angle.vertex + angle.arc_radius(unit) * bisector],
        direction: Some(bisector),
    }
}
