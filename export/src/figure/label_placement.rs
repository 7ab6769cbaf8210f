//! Automatic label placement: close to what is named, and clear of strokes, dots and other labels.
//!
//! This is a local search over a fixed set of candidates. Each label tries positions in rings
//! around its anchors, and takes the one of least cost, given where the other labels are. A few
//! passes let the early labels make way for the later ones.
//!
//! Take the corner A of a triangle. Its two sides leave two angles free, and the label prefers the
//! middle of the wider, which is outside the triangle. If nothing is there, the nearest ring wins.
//! If another line passes by, its crowding cost outweighs the small cost of turning aside.
//!
//! The lengths among the constants are in drawing units.

use std::f64::consts::TAU;

use glam::DVec2;

use super::label_text::LabelText;
use super::layout::Drawing;
use super::path::{CircularArc, distance_to_segment};
use super::pen::Rgb;

/// The font size of a name.
const NAME_FONT_SIZE: f64 = 16.0;

/// The font size of a number, which is smaller so that it fits between the arms of an angle.
const MEASURE_FONT_SIZE: f64 = 13.0;

/// More labels than this do not fit on a canvas, so no search could find clear places for them.
const MAX_SEARCHED_LABELS: usize = 400;

/// The height of a label's box, in ems. It is a little more than that of a capital.
const LABEL_HEIGHT: f64 = 0.8;

/// The passes over all the labels. In the first, each sees only those before it.
const PASSES: usize = 3;

/// The directions to try from an anchor. On the nearest ring they are only a few pixels apart.
const DIRECTIONS: u32 = 32;

/// The gaps to try between an anchor and its label. The first just clears a dot, and beyond the
/// last it would be unclear what the label names.
const GAPS: [f64; 4] = [5.0, 8.5, 13.0, 20.0];

/// The anchors of a line's label, as shares of its length. Those near the ends come first and so
/// win ties, since the middle of a figure is its busiest part.
const LINE_ANCHORS: [f64; 5] = [0.88, 0.12, 0.75, 0.25, 0.5];

/// The same for a segment, whose label belongs in the middle, and for an arc.
const SEGMENT_ANCHORS: [f64; 5] = [0.5, 0.42, 0.58, 0.33, 0.67];

/// The anchors of an angle's label, as distances past its arc. In a narrow angle, the label fits
/// between the arms only further out.
const ANGLE_ANCHORS: [f64; 4] = [0.0, 12.0, 24.0, 40.0];

/// The cost of each anchor that is passed over, where the first is the best.
const LATER_ANCHOR_COST: f64 = 0.5;

/// The number of anchors around a circle, so that some are likely to be clear of other strokes.
const CIRCLE_ANCHORS: u32 = 12;

/// Where a label goes if nothing else decides, in turns: up and to the right, as is the custom.
const DEFAULT_BEARING: f64 = 0.125;

/// An obstacle further from a label than this, about half a letter, does not crowd it.
const CLEARANCE: f64 = 7.0;

/// The radius that a dot is taken to have. It is more than is drawn, to leave white space around
/// it.
const DOT_RADIUS: f64 = 4.0;

/// Crowding stops growing at this many clearances, since the label is unreadable by then anyway.
const MAX_INTRUSION: f64 = 3.0;

/// The extra cost of touching an obstacle. It exceeds that of the widest gap, so a label moves away
/// rather than touch a stroke.
const TOUCH_COST: f64 = 3.0;

/// Labels and dots crowd this many times as much as strokes do. A label can be read across a line,
/// but not across another label, and beside the wrong dot it misleads.
const NEIGHBOUR_WEIGHT: f64 = 2.0;

/// The cost of crossing the canvas's edge. It exceeds that of overlapping a stroke and a label
/// together, since a label that is cut off cannot be read at all.
const OFF_CANVAS_COST: f64 = 50.0;

/// The gap that costs 1, which is as much as a stroke does when it is about to touch the label.
const GAP_PER_COST: f64 = 9.0;

/// The cost for a name of lying at a right angle to its preferred direction. It only breaks ties.
const NAME_TURN_COST: f64 = 0.15;

/// The same for the label of a side or a circle, which should be outside the figure.
const SIDE_TURN_COST: f64 = 0.6;

/// The same for an angle's label. It is high, since outside its angle a label misleads.
const ANGLE_TURN_COST: f64 = 12.0;

/// What a label is on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum LabelSite {
    Point(DVec2),
    Line([DVec2; 2]),
    Segment([DVec2; 2]),
    Arc(CircularArc),
    /// The middle of the angle's mark, and the direction of its bisector.
    Angle(DVec2, DVec2),
}

/// A place that a label may stand beside.
struct Anchor {
    at: DVec2,
    /// The direction in which the label should lie, if the site has one.
    direction: Option<DVec2>,
    cost: f64,
}

impl LabelSite {
    /// Its anchors, in a figure whose points lie around `center`.
    fn anchors(self, center: DVec2, unit: f64) -> Vec<Anchor> {
        let ranked = |places: &mut dyn Iterator<Item = (DVec2, Option<DVec2>)>, cost: f64| {
            let anchors = places.zip(0..).map(|((at, direction), rank)| Anchor {
                at,
                direction,
                cost: cost * f64::from(rank),
            });
            anchors.collect()
        };
        let on_arc =
            |arc: CircularArc, angle| (arc.point_at(angle), Some(DVec2::from_angle(angle)));

        match self {
            Self::Point(at) => ranked(&mut [(at, None)].into_iter(), 0.0),
            Self::Line([from, to]) => ranked(
                &mut LINE_ANCHORS
                    .iter()
                    .map(|&share| (from.lerp(to, share), None)),
                0.0,
            ),
            Self::Segment([from, to]) => {
                let normal = (to - from).perp().normalize();
                let outwards = Some(normal * normal.dot(from - center).signum());
                let mut places = SEGMENT_ANCHORS
                    .iter()
                    .map(|&share| (from.lerp(to, share), outwards));
                ranked(&mut places, LATER_ANCHOR_COST)
            }
            Self::Arc(arc) if arc.is_full_circle() => {
                let turns = |step| DEFAULT_BEARING + f64::from(step) / f64::from(CIRCLE_ANCHORS);
                ranked(
                    &mut (0..CIRCLE_ANCHORS).map(|step| on_arc(arc, TAU * turns(step))),
                    0.0,
                )
            }
            Self::Arc(arc) => {
                let place = |share: &f64| on_arc(arc, arc.start + arc.sweep * share);
                ranked(&mut SEGMENT_ANCHORS.iter().map(place), LATER_ANCHOR_COST)
            }
            Self::Angle(at, bisector) => {
                let place = |distance: &f64| (at + bisector * distance * unit, Some(bisector));
                ranked(&mut ANGLE_ANCHORS.iter().map(place), LATER_ANCHOR_COST)
            }
        }
    }

    fn turn_cost(self) -> f64 {
        match self {
            Self::Point(_) | Self::Line(_) => NAME_TURN_COST,
            Self::Segment(_) | Self::Arc(_) => SIDE_TURN_COST,
            Self::Angle(..) => ANGLE_TURN_COST,
        }
    }
}

/// A label that is yet to be placed.
#[derive(PartialEq)]
pub(super) struct LabelRequest {
    pub text: LabelText,
    pub color: Rgb,
    pub site: LabelSite,
}

/// A label with its place on the canvas.
pub(super) struct PlacedLabel {
    pub text: LabelText,
    pub color: Rgb,
    pub center: DVec2,
    pub font_size: f64,
    /// Names are set in italics, and measures such as `5 cm` are not.
    pub is_name: bool,
    /// Half the width and height of its box.
    half_size: DVec2,
}

impl PlacedLabel {
    /// A label that starts so far away that it crowds nothing.
    fn unplaced(request: &LabelRequest, unit: f64) -> Self {
        let is_name = matches!(request.site, LabelSite::Point(_)) || !request.text.is_measure();
        let size_in_units = if is_name {
            NAME_FONT_SIZE
        } else {
            MEASURE_FONT_SIZE
        };
        let font_size = unit * size_in_units;
        Self {
            text: request.text.clone(),
            color: request.color,
            center: DVec2::MAX,
            font_size,
            is_name,
            half_size: DVec2::new(request.text.width(), LABEL_HEIGHT) * font_size / 2.0,
        }
    }

    /// Moves the label to lie in `direction` from `anchor`, with a `gap` between them.
    fn move_beside(&mut self, anchor: DVec2, direction: DVec2, gap: f64) {
        let center_to_edge = (self.half_size / direction.abs()).min_element();
        self.center = anchor + direction * (gap + center_to_edge);
    }

    fn distance_to(&self, point: DVec2) -> f64 {
        let outside = (point - self.center).abs() - self.half_size;
        outside.max(DVec2::ZERO).length()
    }

    /// The gap between the boxes of two labels, which is negative if they overlap.
    fn clearance_from_label(&self, other: &Self) -> f64 {
        ((other.center - self.center).abs() - other.half_size - self.half_size).max_element()
    }

    /// The gap between the box and a segment, which is negative if the segment cuts through.
    ///
    /// This is a separating axis test. The axes are the box's own two, and the segment's normal.
    fn clearance_from_segment(&self, [from, to]: [DVec2; 2]) -> f64 {
        let along_box_axes =
            (from.midpoint(to) - self.center).abs() - (to - from).abs() / 2.0 - self.half_size;
        let normal = (to - from).perp().normalize_or_zero();
        let along_normal = normal.dot(from - self.center).abs() - normal.abs().dot(self.half_size);
        along_box_axes.max_element().max(along_normal)
    }
}

/// Places the labels among the strokes and dots of `drawing`.
pub(super) fn place_labels(drawing: &Drawing, requests: &[LabelRequest]) -> Vec<PlacedLabel> {
    let dots = drawing.dots.iter().map(|&(at, _)| at);
    let mut placer = Placer {
        drawing,
        center: dots.sum::<DVec2>() / drawing.dots.len().max(1) as f64,
        segments: drawing
            .strokes
            .iter()
            .flat_map(|stroke| stroke.path.flatten())
            .collect(),
        labels: requests
            .iter()
            .map(|request| PlacedLabel::unplaced(request, drawing.frame.unit))
            .collect(),
    };
    if requests.len() > MAX_SEARCHED_LABELS {
        let unit = drawing.frame.unit;
        for (label, request) in placer.labels.iter_mut().zip(requests) {
            let anchor = &request.site.anchors(placer.center, unit)[0];
            let direction = anchor
                .direction
                .unwrap_or(DVec2::from_angle(TAU * DEFAULT_BEARING));
            label.move_beside(anchor.at, direction, GAPS[0] * unit);
        }
        return placer.labels;
    }
    for _ in 0..PASSES {
        for (index, request) in requests.iter().enumerate() {
            placer.labels[index].center = placer.best_center(index, request);
        }
    }
    placer.labels
}

/// The state of the search.
struct Placer<'a> {
    drawing: &'a Drawing,
    /// The centroid of the dots.
    center: DVec2,
    /// All the strokes, flattened.
    segments: Vec<[DVec2; 2]>,
    labels: Vec<PlacedLabel>,
}

/// What is near enough to one anchor to crowd a label there.
struct Obstacles<'a> {
    segments: Vec<[DVec2; 2]>,
    dots: Vec<DVec2>,
    labels: Vec<&'a PlacedLabel>,
}

impl Placer<'_> {
    /// The cheapest position for the label with this index, while all the others stay put.
    fn best_center(&self, index: usize, request: &LabelRequest) -> DVec2 {
        let unit = self.drawing.frame.unit;
        let mut label = PlacedLabel::unplaced(request, unit);
        let reach = 2.0 * label.half_size.length() + (GAPS[GAPS.len() - 1] + CLEARANCE) * unit;
        let turn_cost = request.site.turn_cost();

        let mut best_cost = f64::INFINITY;
        let mut best_center = DVec2::ZERO;
        for anchor in request.site.anchors(self.center, unit) {
            let obstacles = self.obstacles_near(anchor.at, reach, index);
            let preferred = anchor
                .direction
                .unwrap_or_else(|| most_open_direction(anchor.at, &obstacles.segments, unit));

            for gap in GAPS {
                for step in 0..DIRECTIONS {
                    let turn = TAU * f64::from(step) / f64::from(DIRECTIONS);
                    let direction = DVec2::from_angle(turn).rotate(preferred);
                    let base_cost = anchor.cost
                        + gap / GAP_PER_COST
                        + (1.0 - direction.dot(preferred)) * turn_cost;
                    if base_cost >= best_cost {
                        continue;
                    }

                    label.move_beside(anchor.at, direction, gap * unit);
                    let cost = base_cost + self.obstruction_cost(&label, &obstacles);
                    if cost < best_cost {
                        best_cost = cost;
                        best_center = label.center;
                    }
                }
            }
        }
        best_center
    }

    /// The obstacles within `reach` of `anchor`, except the label `own_index` and the anchor's dot.
    fn obstacles_near(&self, anchor: DVec2, reach: f64, own_index: usize) -> Obstacles<'_> {
        let segments = self.segments.iter().copied();
        let dots = self.drawing.dots.iter().map(|&(at, _)| at);
        let labels = self.labels.iter().enumerate();
        Obstacles {
            segments: segments
                .filter(|&segment| distance_to_segment(anchor, segment) < reach)
                .collect(),
            dots: dots
                .filter(|dot| (self.drawing.frame.unit..reach).contains(&dot.distance(anchor)))
                .collect(),
            labels: labels
                .filter(|&(index, label)| index != own_index && label.distance_to(anchor) < reach)
                .map(|(_, label)| label)
                .collect(),
        }
    }

    /// The cost of how near `label` is to the obstacles and to the edge of the canvas.
    fn obstruction_cost(&self, label: &PlacedLabel, obstacles: &Obstacles<'_>) -> f64 {
        let unit = self.drawing.frame.unit;

        // Only the nearest segment counts, or a circle would cost more for having many.
        let stroke_cost = obstacles
            .segments
            .iter()
            .map(|&segment| label.clearance_from_segment(segment))
            .reduce(f64::min)
            .map_or(0.0, |clearance| crowding_cost(clearance, unit));

        let mut neighbour_cost = 0.0;
        for other in &obstacles.labels {
            neighbour_cost += crowding_cost(label.clearance_from_label(other), unit);
        }
        for &dot in &obstacles.dots {
            neighbour_cost += crowding_cost(label.distance_to(dot) - DOT_RADIUS * unit, unit);
        }

        let to_low_edges = label.center - label.half_size;
        let to_high_edges = self.drawing.frame.size - label.center - label.half_size;
        let to_edge = to_low_edges.min(to_high_edges).min_element();
        let edge_cost = if to_edge < 0.0 {
            OFF_CANVAS_COST - to_edge
        } else {
            0.0
        };

        stroke_cost + NEIGHBOUR_WEIGHT * neighbour_cost + edge_cost
    }
}

/// The cost of an obstacle that is `clearance` away. Within one unit, it counts as touching.
fn crowding_cost(clearance: f64, unit: f64) -> f64 {
    let intrusion = (1.0 - clearance / (CLEARANCE * unit)).clamp(0.0, MAX_INTRUSION);
    let touch_cost = if clearance < unit { TOUCH_COST } else { 0.0 };
    intrusion.powi(2) + touch_cost
}

/// The direction that halves the widest angle between the strokes that pass through `point`.
fn most_open_direction(point: DVec2, segments: &[[DVec2; 2]], unit: f64) -> DVec2 {
    let mut angles = Vec::new();
    for &segment in segments {
        if distance_to_segment(point, segment) < unit {
            // An end at the point itself has no direction.
            let far_ends = segment
                .iter()
                .filter(|end| end.distance(point) > 2.0 * unit);
            angles.extend(far_ends.map(|end| (end - point).to_angle()));
        }
    }
    angles.sort_by(f64::total_cmp);

    let width_after = |index: usize| {
        let next = angles.get(index + 1).copied().unwrap_or(angles[0] + TAU);
        next - angles[index]
    };
    let widest = (0..angles.len()).max_by(|&a, &b| width_after(a).total_cmp(&width_after(b)));
    DVec2::from_angle(match widest {
        Some(index) => angles[index] + width_after(index) / 2.0,
        None => TAU * DEFAULT_BEARING,
    })
}
