//! The path of a stroke on the canvas: a segment or a circular arc.

use std::f64::consts::TAU;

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
    pub fn circle(center: DVec2, radius: f64) -> Self {
        Self::Arc(CircularArc {
            center,
            radius,
            start: 0.0,
            sweep: TAU,
        })
    }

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

    /// Whether `other` lies wholly on this path. Arcs are taken to be full circles.
    pub fn covers(self, other: Self) -> bool {
        match (self, other) {
            (Self::Straight(segment), Self::Straight(ends)) => ends
                .iter()
                .all(|&end| distance_to_segment(end, segment) < SAME_POINT),
            (Self::Arc(a), Self::Arc(b)) => {
                a.center.distance(b.center) + (a.radius - b.radius).abs() < SAME_POINT
            }
            _ => false,
        }
    }
}

pub(super) fn distance_to_segment(point: DVec2, [from, to]: [DVec2; 2]) -> f64 {
    let share = (point - from).dot(to - from) / from.distance_squared(to).max(f64::MIN_POSITIVE);
    point.distance(from.lerp(to, share.clamp(0.0, 1.0)))
}
