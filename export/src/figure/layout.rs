//! Fits a figure to a canvas: strokes cut to its edge, marks, and labels. The y axis still points up.

use std::f64::consts::TAU;

use glam::DVec2;
use polyvm_runtime::geoscript::{Extent, Figure, Shape, Style};

use super::labels::{self, Caption};
use super::lettering::Lettering;
use super::marks;

const DEFAULT_SIZE: [u32; 2] = [500, 500];
const MARGIN: f64 = 0.05;

/// Things closer than this, in canvas units, are the same.
const SAME: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Path {
    Straight([DVec2; 2]),
    /// A centre, a radius, the angle that it starts at, and how far it turns to the left.
    Arc(DVec2, f64, f64, f64),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pen {
    Styled(Style),
    /// An endless line, which is drawn lighter than the segments on it.
    Guide,
    Mark,
}

pub(super) struct Drawing {
    pub size: DVec2,
    /// One five-hundredth of the canvas, which all widths and type sizes go by.
    pub unit: f64,
    pub strokes: Vec<(Path, Pen)>,
    pub dots: Vec<DVec2>,
    pub captions: Vec<Caption>,
    origin: DVec2,
    pub scale: f64,
}

impl Path {
    pub fn circle(center: DVec2, radius: f64) -> Self {
        Self::Arc(center, radius, 0.0, TAU)
    }

    /// Straight pieces that follow it closely.
    pub fn pieces(self) -> Vec<[DVec2; 2]> {
        match self {
            Self::Straight(ends) => vec![ends],
            Self::Arc(center, radius, start, sweep) => {
                let count = (sweep * radius.sqrt()).clamp(3.0, 120.0) as u32;
                let at = |step: u32| {
                    center
                        + radius
                            * DVec2::from_angle(start + sweep * f64::from(step) / f64::from(count))
                };
                (0..count).map(|step| [at(step), at(step + 1)]).collect()
            }
        }
    }

    fn covers(self, other: Self) -> bool {
        match (self, other) {
            (Self::Straight(own), Self::Straight(ends)) => ends
                .iter()
                .all(|&end| labels::distance_to_piece(end, own) < SAME),
            (Self::Arc(center, radius, ..), Self::Arc(other, its, ..)) => {
                center.distance(other) + (radius - its).abs() < SAME
            }
            _ => false,
        }
    }
}

impl Drawing {
    pub fn new(figure: &Figure, size: Option<[u32; 2]>) -> Self {
        let size = DVec2::from(size.unwrap_or(DEFAULT_SIZE).map(f64::from));
        let corners = figure.drawn.iter().flat_map(|item| match item.shape {
            Shape::Point(at, _) => [at.into(); 2],
            Shape::Circle(center, radius) => {
                [DVec2::from(center) - radius, DVec2::from(center) + radius]
            }
            Shape::Straight(Extent::Segment, ends) => ends.map(DVec2::from),
            Shape::Straight(..) => [DVec2::NAN; 2],
        });
        let through = figure.drawn.iter().flat_map(|item| {
            item.shape
                .numbers()
                .chunks_exact(2)
                .map(DVec2::from_slice)
                .collect::<Vec<_>>()
        });
        let mut corners: Vec<_> = corners.filter(|corner| corner.is_finite()).collect();
        if corners.is_empty() {
            corners = through.collect();
        }
        let [low, high] = [DVec2::min, DVec2::max]
            .map(|extreme| corners.iter().copied().reduce(extreme).unwrap_or_default());
        let scale = Some((size * (1.0 - 2.0 * MARGIN) / (high - low)).min_element())
            .filter(|scale| scale.is_finite())
            .unwrap_or(1.0);
        let (origin, unit) = (
            low.midpoint(high) - size / 2.0 / scale,
            size.min_element() / 500.0,
        );
        let mut drawing = Self {
            size,
            unit,
            strokes: Vec::new(),
            dots: Vec::new(),
            captions: Vec::new(),
            origin,
            scale,
        };

        let mut wanted = Vec::new();
        for item in &figure.drawn {
            let anchors = match (item.shape, drawing.path(item.shape)) {
                (Shape::Point(at, has_dot), _) => {
                    drawing.dots.extend(has_dot.then_some(drawing.place(at)));
                    vec![drawing.place(at)]
                }
                (shape, Some(path)) => {
                    let is_guide = item.style == Style::Solid
                        && matches!(shape, Shape::Straight(Extent::Line | Extent::Ray, _));
                    drawing.add(
                        path,
                        if is_guide {
                            Pen::Guide
                        } else {
                            Pen::Styled(item.style)
                        },
                    );
                    labels::anchors_along(path)
                }
                (_, None) => continue,
            };
            wanted.extend(item.label.as_ref().map(|label| labels::Wanted {
                lettering: Lettering::of(label),
                anchors,
                toward: None,
            }));
        }
        drawing.strokes.sort_by_key(|&(_, pen)| pen != Pen::Guide);
        wanted.extend(marks::add(&mut drawing, figure));
        drawing.captions = labels::place(&drawing, wanted);
        drawing
    }

    pub fn place(&self, point: [f64; 2]) -> DVec2 {
        (DVec2::from(point) - self.origin) * self.scale
    }

    /// Where a line, ray, segment or circle shows on the canvas, if it does.
    pub fn path(&self, shape: Shape) -> Option<Path> {
        let (extent, [from, to]) = match shape {
            Shape::Point(..) => return None,
            Shape::Circle(center, radius) => {
                return Some(Path::circle(self.place(center), radius * self.scale));
            }
            Shape::Straight(extent, through) => (extent, through.map(|point| self.place(point))),
        };
        let (step, mut first, mut last) = (to - from, f64::NEG_INFINITY, f64::INFINITY);
        match extent {
            Extent::Segment => return (step.length() > SAME).then_some(Path::Straight([from, to])),
            Extent::Ray => first = 0.0,
            Extent::Line => {}
        }
        for axis in 0..2 {
            let [a, b] = [0.0, self.size[axis]].map(|edge| (edge - from[axis]) / step[axis]);
            (first, last) = (first.max(a.min(b)), last.min(a.max(b)));
        }
        (first < last && (last - first).is_finite())
            .then(|| Path::Straight([from + first * step, from + last * step]))
    }

    /// Adds a stroke, unless one with the same pen covers it. Dashes drawn twice would fill each other's gaps.
    fn add(&mut self, path: Path, pen: Pen) {
        if !self
            .strokes
            .iter()
            .any(|&(known, its)| its == pen && known.covers(path))
        {
            self.strokes
                .retain(|&(known, its)| its != pen || !path.covers(known));
            self.strokes.push((path, pen));
        }
    }
}
