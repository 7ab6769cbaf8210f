//! Decides how much of a line or ray to draw.
//!
//! Lines that all ran to the edge of the canvas would bury the figure. So, as on paper, each is
//! drawn through the points that lie on it and a little past the last. One that has no two such
//! points reaches to what it crosses, and is never so short that it looks like a stray mark.

use glam::DVec2;
use polyvm_runtime::geoscript::{Extent, Figure, FigureShape};

use super::frame::Frame;
use super::path::SAME_POINT;

/// How far a line runs past its last point, in drawing units. It is less than the canvas's margin.
const OVERSHOOT: f64 = 20.0;

/// The least length of a line that the script asks for, in drawing units.
const MIN_LENGTH: f64 = 150.0;

/// The length of a line that passes through at most one point, in drawing units.
const LONE_LENGTH: f64 = 300.0;

/// What lines are trimmed to, in canvas coordinates.
pub(super) struct Landmarks {
    frame: Frame,
    points: Vec<DVec2>,
    segments: Vec<[DVec2; 2]>,
    /// Each centre and radius.
    circles: Vec<(DVec2, f64)>,
}

/// The points `origin + t * direction`, where `t` is in pixels.
#[derive(Clone, Copy)]
struct Axis {
    origin: DVec2,
    direction: DVec2,
}

impl Axis {
    /// How far `point` is along the axis, and how far to its left.
    fn coordinates(self, point: DVec2) -> (f64, f64) {
        let offset = point - self.origin;
        (self.direction.dot(offset), self.direction.perp_dot(offset))
    }

    /// Where `point` is along the axis, if it lies on it.
    fn locate(self, point: DVec2) -> Option<f64> {
        let (along, beside) = self.coordinates(point);
        (beside.abs() < SAME_POINT).then_some(along)
    }
}

impl Landmarks {
    pub fn new(figure: &Figure, frame: Frame) -> Self {
        let mut landmarks = Self {
            frame,
            points: Vec::new(),
            segments: Vec::new(),
            circles: Vec::new(),
        };
        for item in &figure.drawn {
            match item.shape {
                FigureShape::Point(at, _) | FigureShape::Angle([_, at, _]) => {
                    landmarks.points.push(frame.to_canvas(at));
                }
                FigureShape::Straight(Extent::Segment, ends) => {
                    let ends = ends.map(|end| frame.to_canvas(end));
                    landmarks.points.extend(ends);
                    landmarks.segments.push(ends);
                }
                FigureShape::Circle(center, radius) => {
                    landmarks
                        .circles
                        .push((frame.to_canvas(center), radius * frame.scale));
                }
                _ => {}
            }
        }
        landmarks
    }

    /// The ends of what is drawn of a line, ray or segment, unless nothing is.
    ///
    /// A line that `is_implied` only serves to place points, so it stops where a segment on it
    /// does.
    pub fn trim(
        &self,
        extent: Extent,
        [from, to]: [DVec2; 2],
        is_implied: bool,
    ) -> Option<[DVec2; 2]> {
        if extent == Extent::Segment {
            return (from.distance(to) > SAME_POINT).then_some([from, to]);
        }
        let axis = Axis {
            origin: from,
            direction: (to - from).try_normalize()?,
        };
        let [first, last] = self.visible_range(axis, extent)?;
        let is_visible = |t: &f64| (first - SAME_POINT..=last + SAME_POINT).contains(t);

        let start = (extent == Extent::Ray).then_some(0.0);
        let on_line = self.points.iter().filter_map(|&point| axis.locate(point));
        let mut stops: Vec<_> = on_line
            .chain(self.contacts(axis))
            .chain(start)
            .filter(is_visible)
            .collect();
        let is_lone = span(&stops).is_none_or(|[low, high]| high - low < SAME_POINT);
        if is_lone {
            stops.extend(self.crossings(axis).filter(is_visible));
        }
        let [low, high] = span(&stops).unwrap_or([first, last]);

        let unit = self.frame.unit;
        let least = match high - low < SAME_POINT {
            true => LONE_LENGTH,
            false if is_implied => 0.0,
            false => MIN_LENGTH,
        };
        let sides = if start.is_some() { 1.0 } else { 2.0 };
        let overshoot = ((least * unit - (high - low)) / sides).max(OVERSHOOT * unit);
        let past = |t: f64| {
            let stops_here = is_implied && !is_lone && self.ends_segment(axis, t);
            if stops_here { 0.0 } else { overshoot }
        };
        let ends = [(low - past(low)).max(first), (high + past(high)).min(last)];
        Some(ends.map(|t| axis.origin + t * axis.direction))
    }

    /// The part of a line or ray that is on the canvas, by Liang-Barsky clipping.
    fn visible_range(&self, axis: Axis, extent: Extent) -> Option<[f64; 2]> {
        let mut first = if extent == Extent::Ray {
            0.0
        } else {
            f64::NEG_INFINITY
        };
        let mut last = f64::INFINITY;
        for index in 0..2 {
            let edges = [0.0, self.frame.size[index]];
            let [a, b] = edges.map(|edge| (edge - axis.origin[index]) / axis.direction[index]);
            first = first.max(a.min(b));
            last = last.min(a.max(b));
        }
        (first < last && (last - first).is_finite()).then_some([first, last])
    }

    /// Where the axis touches a circle.
    fn contacts(&self, axis: Axis) -> impl Iterator<Item = f64> {
        self.circles.iter().filter_map(move |&(center, radius)| {
            let (along, beside) = axis.coordinates(center);
            ((beside.abs() - radius).abs() < SAME_POINT).then_some(along)
        })
    }

    /// Where the axis crosses a segment or a circle.
    fn crossings(&self, axis: Axis) -> impl Iterator<Item = f64> {
        let segments = self.segments.iter().filter_map(move |ends| {
            let [(a, a_beside), (b, b_beside)] = ends.map(|end| axis.coordinates(end));
            (a_beside * b_beside < 0.0).then(|| a + (b - a) * a_beside / (a_beside - b_beside))
        });
        let circles = self.circles.iter().flat_map(move |&(center, radius)| {
            let (along, beside) = axis.coordinates(center);
            let half_chord = (radius * radius - beside * beside).sqrt();
            [along - half_chord, along + half_chord]
        });
        segments.chain(circles.filter(|t| t.is_finite()))
    }

    /// Whether a segment that lies along the axis ends at `t`.
    fn ends_segment(&self, axis: Axis, t: f64) -> bool {
        self.segments
            .iter()
            .any(|ends| match ends.map(|end| axis.locate(end)) {
                [Some(a), Some(b)] => (a - t).abs().min((b - t).abs()) < SAME_POINT,
                _ => false,
            })
    }
}

/// The least and the greatest of the values.
fn span(values: &[f64]) -> Option<[f64; 2]> {
    let values = values.iter().copied();
    Some([values.clone().reduce(f64::min)?, values.reduce(f64::max)?])
}
