//! Lays a figure out on a canvas: scales it to fit, clips its lines, and adds marks and labels.
//!
//! Canvas coordinates are pixels from the bottom left corner, so the y axis still points up.

use glam::DVec2;
use polyvm_runtime::geoscript::{Extent, Figure, FigureItem, FigureShape, LineStyle};

use super::label_placement::{LabelRequest, PlacedLabel, anchors_along, place_labels};
use super::label_text::LabelText;
use super::marks::add_marks;
use super::path::{SAME_POINT, StrokePath};

const DEFAULT_SIZE: [u32; 2] = [500, 500];

/// The canvas's shorter side in drawing units. At the default size, a unit is therefore a pixel.
const UNITS_PER_CANVAS: f64 = 500.0;

/// The share of the canvas that is left empty at each edge, as room for the outermost labels.
const MARGIN: f64 = 0.05;

/// How a stroke is drawn.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pen {
    Styled(LineStyle),
    /// For a solid line or ray, which is drawn lighter so that the segments on it stand out.
    Guide,
    /// For the ticks and arcs that mark lengths and angles.
    Mark,
}

/// A figure as it appears on the canvas.
pub(super) struct Drawing {
    pub size: DVec2,
    /// The pixels in a drawing unit. Line widths, marks and fonts are sized in these units, so that
    /// they grow with the canvas.
    pub unit: f64,
    /// In the order in which to draw them.
    pub strokes: Vec<(StrokePath, Pen)>,
    pub dots: Vec<DVec2>,
    pub labels: Vec<PlacedLabel>,
    /// The bottom left corner of the canvas, in the figure's coordinates.
    origin: DVec2,
    /// The pixels in one unit of the figure's coordinates.
    pub scale: f64,
}

impl Drawing {
    pub fn new(figure: &Figure, size: Option<[u32; 2]>) -> Self {
        let size = DVec2::from(size.unwrap_or(DEFAULT_SIZE).map(f64::from));
        let [low, high] = bounding_box(figure);
        let mut scale = (size * (1.0 - 2.0 * MARGIN) / (high - low)).min_element();
        if !scale.is_finite() {
            // The figure is a single point, or is empty.
            scale = 1.0;
        }
        let mut drawing = Self {
            size,
            unit: size.min_element() / UNITS_PER_CANVAS,
            strokes: Vec::new(),
            dots: Vec::new(),
            labels: Vec::new(),
            origin: low.midpoint(high) - size / 2.0 / scale,
            scale,
        };

        let mut requests = Vec::new();
        for item in &figure.drawn {
            let anchors = drawing.add_item(item);
            if let (Some(anchors), Some(label)) = (anchors, &item.label) {
                requests.push(LabelRequest {
                    text: LabelText::new(label),
                    anchors,
                    direction: None,
                });
            }
        }
        // Guides go underneath everything else.
        drawing.strokes.sort_by_key(|&(_, pen)| pen != Pen::Guide);

        requests.extend(add_marks(&mut drawing, figure));
        drawing.labels = place_labels(&drawing, &requests);
        drawing
    }

    pub fn to_canvas(&self, point: [f64; 2]) -> DVec2 {
        (DVec2::from(point) - self.origin) * self.scale
    }

    /// Draws an item. Unless it is out of sight, returns the places that its label may go beside.
    fn add_item(&mut self, item: &FigureItem) -> Option<Vec<DVec2>> {
        let mut pen = Pen::Styled(item.style);
        let path = match item.shape {
            FigureShape::Point(at, has_dot) => {
                let at = self.to_canvas(at);
                if has_dot {
                    self.dots.push(at);
                }
                return Some(vec![at]);
            }
            FigureShape::Circle(center, radius) => {
                StrokePath::circle(self.to_canvas(center), radius * self.scale)
            }
            FigureShape::Straight(extent, through) => {
                if item.style == LineStyle::Solid && extent != Extent::Segment {
                    pen = Pen::Guide;
                }
                let through = through.map(|point| self.to_canvas(point));
                StrokePath::Straight(self.clip(extent, through)?)
            }
        };
        self.add_stroke(path, pen);
        Some(anchors_along(path))
    }

    /// The ends of the visible part of a line, ray or segment, by Liang-Barsky clipping.
    fn clip(&self, extent: Extent, [from, to]: [DVec2; 2]) -> Option<[DVec2; 2]> {
        // The visible points are `from + t * step`, for t from `first` to `last`.
        let step = to - from;
        let mut first = match extent {
            // The canvas was fitted around the segments, so they need no clipping.
            Extent::Segment => return (step.length() > SAME_POINT).then_some([from, to]),
            Extent::Ray => 0.0,
            Extent::Line => f64::NEG_INFINITY,
        };
        let mut last = f64::INFINITY;

        for axis in 0..2 {
            let [a, b] = [0.0, self.size[axis]].map(|edge| (edge - from[axis]) / step[axis]);
            first = first.max(a.min(b));
            last = last.min(a.max(b));
        }
        let is_visible = first < last && (last - first).is_finite();
        is_visible.then(|| [from + first * step, from + last * step])
    }

    /// Adds a stroke, unless one with the same pen covers it, and removes those that it covers.
    /// Dashes that were drawn twice would fill each other's gaps.
    fn add_stroke(&mut self, path: StrokePath, pen: Pen) {
        let is_covered = self
            .strokes
            .iter()
            .any(|&(old_path, old_pen)| old_pen == pen && old_path.covers(path));
        if is_covered {
            return;
        }
        self.strokes
            .retain(|&(old_path, old_pen)| old_pen != pen || !path.covers(old_path));
        self.strokes.push((path, pen));
    }
}

/// The lowest and highest corners of the box that the canvas must show.
fn bounding_box(figure: &Figure) -> [DVec2; 2] {
    let mut points = Vec::new();
    for item in &figure.drawn {
        match item.shape {
            FigureShape::Point(at, _) => points.push(DVec2::from(at)),
            FigureShape::Circle(center, radius) => {
                let center = DVec2::from(center);
                points.extend([center - radius, center + radius]);
            }
            FigureShape::Straight(Extent::Segment, ends) => points.extend(ends.map(DVec2::from)),
            FigureShape::Straight(Extent::Line | Extent::Ray, _) => {}
        }
    }
    points.retain(|point| point.is_finite());

    // A figure of nothing but lines and rays is framed by the points that define them.
    if points.is_empty() {
        for item in &figure.drawn {
            points.extend(item.shape.numbers().chunks_exact(2).map(DVec2::from_slice));
        }
    }

    let low = points.iter().copied().reduce(DVec2::min);
    let high = points.iter().copied().reduce(DVec2::max);
    [low.unwrap_or_default(), high.unwrap_or_default()]
}
