//! The customary marks in angles: arcs in equal angles, a square in a right angle, the measure of
//! any other given angle, and the arcs and labels that a script asks for.
//!
//! The sizes of marks are in drawing units.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::DVec2;
use polyvm_runtime::geoscript::{Figure, FigureShape, Label, Paint, Stated};

use super::label_placement::{LabelRequest, LabelSite};
use super::label_text::LabelText;
use super::layout::{Drawing, Region};
use super::marks::{EQUALITY_TOLERANCE, REPEAT_SPACING, equal_groups};
use super::path::{CircularArc, StrokePath};
use super::pen::BLACK;
use super::{degrees_text, shown_label};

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

/// The step in radius between the arcs of two angles that share an arm or overlap. With no step,
/// they would read as one arc in one angle.
const NEIGHBOUR_STEP: f64 = 6.0;

/// Two angles are one if their vertices, directions and sizes differ by less than this in all.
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

    fn arc(self, radius: f64) -> CircularArc {
        CircularArc {
            center: self.vertex,
            radius,
            start: self.start.to_angle(),
            sweep: self.size,
        }
    }

    /// Whether the two have one vertex, and share an arm or overlap.
    fn adjoins(self, other: Self) -> bool {
        let reaches = |a: Self, b: Self| {
            let lead = a.start.angle_to(b.start) + SAME_ANGLE_TOLERANCE;
            lead.rem_euclid(TAU) < a.size + 2.0 * SAME_ANGLE_TOLERANCE
        };
        self.vertex.distance(other.vertex) < SAME_ANGLE_TOLERANCE
            && (reaches(self, other) || reaches(other, self))
    }
}

/// All that is to be shown in one angle.
struct AngleMark {
    angle: Angle,
    arc_count: usize,
    /// Whether a rule gives its size. Only then does a right angle get a square, since one that is
    /// only labelled may be what the reader is to find.
    is_given: bool,
    label: Option<Label>,
    paint: Paint,
}

/// The marks so far, with one for each distinct angle.
#[derive(Default)]
struct AngleMarks(Vec<AngleMark>);

impl AngleMarks {
    fn entry(&mut self, angle: Angle) -> &mut AngleMark {
        let index = self
            .0
            .iter()
            .position(|mark| mark.angle.coincides_with(angle));
        let index = index.unwrap_or_else(|| {
            self.0.push(AngleMark {
                angle,
                arc_count: 1,
                is_given: false,
                label: None,
                paint: Paint::default(),
            });
            self.0.len() - 1
        });
        &mut self.0[index]
    }
}

/// Adds the marks to `drawing`, and returns the labels that go with them.
pub(super) fn add_angle_marks(drawing: &mut Drawing, figure: &Figure) -> Vec<LabelRequest> {
    let mut marks = collect_marks(drawing, figure).0;
    // Of two angles that overlap, the wider has the outer arc.
    marks.sort_by_key(|mark| (mark.angle.size / EQUALITY_TOLERANCE.sqrt()).round() as i64);

    let unit = drawing.frame.unit;
    let mut drawn = Vec::new();
    let mut requests = Vec::new();
    for mark in marks {
        let angle = mark.angle;
        let is_square = mark.is_given && (angle.size - FRAC_PI_2).abs() < EQUALITY_TOLERANCE;
        let reach = if is_square {
            add_square(drawing, &mark)
        } else {
            add_arcs(drawing, &mark, &mut drawn)
        };

        let measure = (mark.is_given && !is_square).then(|| Label::Text(degrees_text(angle.size)));
        if let Some(label) = mark.label.or(measure) {
            let bisector = DVec2::from_angle(angle.size / 2.0).rotate(angle.start);
            requests.push(LabelRequest {
                text: LabelText::new(&label),
                color: mark.paint.color.unwrap_or(BLACK),
                site: LabelSite::Angle(angle.vertex + reach.max(unit) * bisector, bisector),
            });
        }
    }
    requests
}

fn collect_marks(drawing: &Drawing, figure: &Figure) -> AngleMarks {
    let frame = drawing.frame;
    let on_canvas = |corners: [[f64; 2]; 3]| {
        Some(Angle::new(corners.map(|corner| frame.to_canvas(corner)))).filter(|it| it.has_inside())
    };

    let mut marks = AngleMarks::default();
    let mut compared = Vec::new();
    for &stated in &figure.stated {
        match stated {
            Stated::Angle { corners, is_given } => match on_canvas(corners) {
                Some(angle) if is_given => marks.entry(angle).is_given = true,
                angle => compared.extend(angle.map(|angle| (angle, angle.size))),
            },
            Stated::Perpendicular(lines) => {
                let lines = lines.map(|line| line.map(|point| frame.to_canvas(point)));
                if let Some(angle) = drawn_corner(drawing, lines) {
                    marks.entry(angle).is_given = true;
                }
            }
            Stated::Length(_) | Stated::Parallel(_) => {}
        }
    }
    for (index, group) in equal_groups(&compared, Angle::coincides_with)
        .iter()
        .enumerate()
    {
        for &angle in group {
            marks.entry(angle).arc_count = index + 1;
        }
    }

    for item in &figure.drawn {
        if let FigureShape::Angle(corners) = item.shape
            && let Some(angle) = on_canvas(corners)
        {
            let mark = marks.entry(angle);
            mark.label = shown_label(item).or(mark.label.take());
            mark.paint.color = item.paint.color.or(mark.paint.color);
            mark.paint.fill = item.paint.fill.or(mark.paint.fill);
        }
    }
    marks
}

/// One of the four angles between two perpendicular lines, if both its arms are drawn.
fn drawn_corner(drawing: &Drawing, lines: [[DVec2; 2]; 2]) -> Option<Angle> {
    let [[from, to], [other, _]] = lines;
    let vertex = from + (other - from).project_onto(to - from);
    let length = SQUARE_SIDE * drawing.frame.unit / MAX_SQUARE_SHARE;
    let [a, b] = lines.map(|[from, to]| {
        let arm = (to - from).try_normalize()? * length;
        let ends = [vertex + arm, vertex - arm];
        ends.into_iter()
            .find(|&end| drawing.has_stroke_along([vertex, vertex.midpoint(end)]))
    });
    Some(Angle::new([a?, vertex, b?]))
}

/// Adds arcs that stand apart from those `drawn` so far, each of which is given with its angle and
/// outer radius. Returns how far the arcs reach from the vertex.
fn add_arcs(drawing: &mut Drawing, mark: &AngleMark, drawn: &mut Vec<(Angle, f64)>) -> f64 {
    let angle = mark.angle;
    let unit = drawing.frame.unit;
    let width = REPEAT_SPACING * unit * (mark.arc_count - 1) as f64;
    let mut taken: Vec<_> = drawn
        .iter()
        .filter(|it| it.0.adjoins(angle))
        .map(|it| it.1)
        .collect();
    taken.sort_by(f64::total_cmp);

    let step = NEIGHBOUR_STEP * unit;
    let mut outer = angle.arc_radius(unit) + width;
    for other in taken {
        if (outer - other).abs() < step + width {
            outer = other + step + width;
        }
    }
    drawn.push((angle, outer));

    for index in 0..mark.arc_count {
        let arc = angle.arc(outer - REPEAT_SPACING * unit * index as f64);
        drawing.add_mark(StrokePath::Arc(arc), mark.paint.color);
    }
    if let Some(fill) = mark.paint.fill {
        drawing
            .regions
            .push((Region::Sector(angle.arc(outer)), fill));
    }
    outer
}

/// Returns how far the square reaches from the vertex.
fn add_square(drawing: &mut Drawing, mark: &AngleMark) -> f64 {
    let Angle {
        vertex,
        start,
        arm_length,
        ..
    } = mark.angle;
    let side = start * (SQUARE_SIDE * drawing.frame.unit).min(arm_length * MAX_SQUARE_SHARE);
    let corner = vertex + side + side.perp();
    for arm in [side, side.perp()] {
        drawing.add_mark(
            StrokePath::Straight([vertex + arm, corner]),
            mark.paint.color,
        );
    }
    if let Some(fill) = mark.paint.fill {
        let corners = vec![vertex, vertex + side, corner, vertex + side.perp()];
        drawing.regions.push((Region::Polygon(corners), fill));
    }
    corner.distance(vertex)
}
