//! Fits a figure to a canvas.
//!
//! Canvas coordinates are pixels from the bottom left corner, so the y axis still points up.

use glam::DVec2;
use polyvm_runtime::geoscript::{Extent, Figure, FigureShape};

use super::path::CircularArc;

const DEFAULT_SIZE: [u32; 2] = [500, 500];

/// The canvas's shorter side in drawing units. At the default size, a unit is therefore a pixel.
const UNITS_PER_CANVAS: f64 = 500.0;

/// The share of the canvas that is left empty at each edge, as room for the outermost labels.
const MARGIN: f64 = 0.05;

/// The same if a segment has a label, which may be a few letters wide.
const WIDE_MARGIN: f64 = 0.1;

/// Where a figure lies on its canvas.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub size: DVec2,
    /// The pixels in a drawing unit. Line widths, marks and fonts are sized in these units, so that
    /// they grow with the canvas.
    pub unit: f64,
    /// The bottom left corner of the canvas, in the figure's coordinates.
    origin: DVec2,
    /// The pixels in one unit of the figure's coordinates.
    pub scale: f64,
}

impl Frame {
    pub fn new(figure: &Figure, size: Option<[u32; 2]>) -> Self {
        let size = DVec2::from(size.unwrap_or(DEFAULT_SIZE).map(f64::from));
        let has_side_label = figure.drawn.iter().any(|item| {
            item.label.is_some() && matches!(item.shape, FigureShape::Straight(Extent::Segment, _))
        });
        let margin = if has_side_label { WIDE_MARGIN } else { MARGIN };

        let [low, high] = bounding_box(figure);
        let mut scale = (size * (1.0 - 2.0 * margin) / (high - low)).min_element();
        if !scale.is_finite() {
            // The figure is a single point, or is empty.
            scale = 1.0;
        }
        Self {
            size,
            unit: size.min_element() / UNITS_PER_CANVAS,
            origin: low.midpoint(high) - size / 2.0 / scale,
            scale,
        }
    }

    pub fn to_canvas(self, point: [f64; 2]) -> DVec2 {
        (DVec2::from(point) - self.origin) * self.scale
    }

    /// The middle of the canvas, in the figure's coordinates.
    pub fn center(self) -> DVec2 {
        self.origin + self.size / 2.0 / self.scale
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
            FigureShape::Arc(center, ends) => {
                let arc = CircularArc::between(center.into(), ends.map(DVec2::from));
                points.extend(arc.extremes());
                points.extend(item.paint.fill.map(|_| arc.center));
            }
            FigureShape::Angle([_, vertex, _]) => points.push(vertex.into()),
            FigureShape::Polygon(ref corners) => {
                points.extend(corners.iter().copied().map(DVec2::from));
            }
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
