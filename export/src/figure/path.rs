//! The path of a stroke on the canvas: a segment or a circular arc.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::DVec2;

/// Points closer than this on the canvas are the same. SVG is written to this precision.
pub(super) const SAME_POINT: f64 = 0.01;

/// The bounds on the number of segments that stand for an arc. Even a tiny arc must keep its bend,
/// and a huge one must not slow the placement of labels.
const MIN_ARC_SEGMENTS: f64 = 3.0;
const MAX_ARC_SEGMENTS: f64 = 120.0;

/// Where a stroke runs, in canvas coordinates.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum StrokePath {
    Straight([DVec2; 2]),
    Arc(CircularArc),
}

/// Part or all of a circle. Its angles are in radians, counter-clockwise.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct CircularArc {
    pub center: DVec2,
    pub radius: f64,
    pub start: f64,
    pub sweep: f64,
}

impl CircularArc {
    pub fn circle(center: DVec2, radius: f64) -> Self {
        Self {
            center,
            radius,
            start: 0.0,
            sweep: TAU,
        }
    }

    /// The arc that runs counter-clockwise from one point of a circle to another.
    pub fn between(center: DVec2, [from, to]: [DVec2; 2]) -> Self {
        let start = (from - center).to_angle();
        Self {
            center,
            radius: from.distance(center),
            start,
            sweep: ((to - center).to_angle() - start).rem_euclid(TAU),
        }
    }

    /// Its ends, and the points where it is level or upright.
    pub fn extremes(self) -> impl Iterator<Item = DVec2> {
        let quarters = (0..4).map(|quarter| f64::from(quarter) * FRAC_PI_2);
        let passed =
            quarters.filter(move |angle| (angle - self.start).rem_euclid(TAU) < self.sweep);
        passed
            .chain([self.start, self.end()])
            .map(move |angle| self.point_at(angle))
    }

    /// Cubic Bézier curves that follow it on from its start: two control points and an end each.
    pub fn curves(self) -> impl Iterator<Item = [DVec2; 3]> {
        // Over an eighth of a turn, such a curve strays from the circle by 4e-6 of its radius.
        let count = (self.sweep / (TAU / 8.0)).ceil().max(1.0);
        let step = self.sweep / count;
        let reach = self.radius * 4.0 / 3.0 * (step / 4.0).tan();
        (0..count as u32).map(move |index| {
            let from = self.start + step * f64::from(index);
            let to = from + step;
            let tangent = |angle| DVec2::from_angle(angle).perp() * reach;
            let end = self.point_at(to);
            [self.point_at(from) + tangent(from), end - tangent(to), end]
        })
    }

    pub fn is_full_circle(self) -> bool {
        self.sweep == TAU
    }

    pub fn end(self) -> f64 {
        self.start + self.sweep
    }

    pub fn point_at(self, angle: f64) -> DVec2 {
        self.center + self.radius * DVec2::from_angle(angle)
    }
}

impl StrokePath {
    /// Flattens the path to segments that follow it closely.
    pub fn flatten(self) -> Vec<[DVec2; 2]> {
        let arc = match self {
            Self::Straight(ends) => return vec![ends],
            Self::Arc(arc) => arc,
        };
        // A chord that spans 1 / √radius radians strays an eighth of a pixel from its arc.
        let count =
            (arc.sweep * arc.radius.sqrt()).clamp(MIN_ARC_SEGMENTS, MAX_ARC_SEGMENTS) as u32;
        let vertex =
            |step: u32| arc.point_at(arc.start + arc.sweep * f64::from(step) / f64::from(count));
        (0..count)
            .map(|step| [vertex(step), vertex(step + 1)])
            .collect()
    }

    /// Whether `other` lies wholly on this path.
    pub fn covers(self, other: Self) -> bool {
        match (self, other) {
            (Self::Straight(segment), Self::Straight(ends)) => ends
                .iter()
                .all(|&end| distance_to_segment(end, segment) < SAME_POINT),
            (Self::Arc(a), Self::Arc(b)) => {
                let slack = SAME_POINT / a.radius;
                let lead = (b.start - a.start + slack).rem_euclid(TAU);
                a.center.distance(b.center) + (a.radius - b.radius).abs() < SAME_POINT
                    && (a.is_full_circle() || lead + b.sweep < a.sweep + 2.0 * slack)
            }
            _ => false,
        }
    }
}

pub(super) fn distance_to_segment(point: DVec2, [from, to]: [DVec2; 2]) -> f64 {
    let share = (point - from).dot(to - from) / from.distance_squared(to).max(f64::MIN_POSITIVE);
    point.distance(from.lerp(to, share.clamp(0.0, 1.0)))
}
