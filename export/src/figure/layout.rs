//! Lays a figure out on a canvas: scales it to fit, trims its lines, and adds marks and labels.

use glam::DVec2;
use polyvm_runtime::geoscript::{Extent, Figure, FigureItem, FigureShape, LineStyle};

use super::angle_marks::add_angle_marks;
use super::frame::Frame;
use super::label_placement::{LabelRequest, LabelSite, PlacedLabel, place_labels};
use super::label_text::LabelText;
use super::marks::add_segment_marks;
use super::path::{CircularArc, StrokePath};
use super::pen::{BLACK, Pen, Rgb};
use super::shown_label;
use super::trim::Landmarks;

#[derive(Clone, Copy)]
pub(super) struct Stroke {
    pub path: StrokePath,
    pub pen: Pen,
    /// The colour that the script gives it, if any.
    pub color: Option<Rgb>,
}

impl Stroke {
    /// Whether `other` could not be seen under this, or would only fill the gaps in its dashes.
    fn hides(self, other: Self) -> bool {
        self.pen == other.pen
            && (self.color == other.color || other.color.is_none())
            && self.path.covers(other.path)
    }
}

/// An area to fill.
pub(super) enum Region {
    Polygon(Vec<DVec2>),
    /// A whole disc, or the part between an arc and its centre.
    Sector(CircularArc),
}

/// A figure as it appears on the canvas. Its parts are to be drawn in the order of the fields.
pub(super) struct Drawing {
    pub frame: Frame,
    pub regions: Vec<(Region, Rgb)>,
    pub strokes: Vec<Stroke>,
    pub dots: Vec<(DVec2, Rgb)>,
    pub labels: Vec<PlacedLabel>,
}

impl Drawing {
    pub fn new(figure: &Figure, size: Option<[u32; 2]>) -> Self {
        let frame = Frame::new(figure, size);
        let mut drawing = Self {
            frame,
            regions: Vec::new(),
            strokes: Vec::new(),
            dots: Vec::new(),
            labels: Vec::new(),
        };

        let landmarks = Landmarks::new(figure, frame);
        let mut requests: Vec<LabelRequest> = Vec::new();
        for item in &figure.drawn {
            if let (Some(site), Some(label)) =
                (drawing.add_item(item, &landmarks), shown_label(item))
            {
                let request = LabelRequest {
                    text: LabelText::new(&label),
                    color: item.paint.color.unwrap_or(BLACK),
                    site,
                };
                // A stroke is drawn each time that it is mentioned, but is labelled only once.
                if matches!(site, LabelSite::Point(_)) || !requests.contains(&request) {
                    requests.push(request);
                }
            }
        }
        // Guides go underneath everything else, and coloured strokes on top.
        drawing
            .strokes
            .sort_by_key(|stroke| (stroke.color.is_some(), stroke.pen != Pen::Guide));

        requests.extend(add_angle_marks(&mut drawing, figure));
        add_segment_marks(&mut drawing, figure);
        drawing.labels = place_labels(&drawing, &requests);
        drawing
    }

    /// Draws an item, except for an angle. Returns where its label is to go, if it can have one.
    fn add_item(&mut self, item: &FigureItem, landmarks: &Landmarks) -> Option<LabelSite> {
        let frame = self.frame;
        let to_canvas = |point| frame.to_canvas(point);
        let paint = item.paint;
        let mut pen = Pen::Styled(paint.style);

        let (path, site) = match item.shape {
            FigureShape::Point(at, has_dot) => {
                if has_dot {
                    self.dots
                        .push((to_canvas(at), paint.color.unwrap_or(BLACK)));
                }
                return Some(LabelSite::Point(to_canvas(at)));
            }
            FigureShape::Straight(extent, through) => {
                if paint.style == LineStyle::Solid && extent != Extent::Segment {
                    pen = Pen::Guide;
                }
                let ends = landmarks.trim(extent, through.map(to_canvas), item.is_implied)?;
                let site = match extent {
                    Extent::Segment => LabelSite::Segment(ends),
                    Extent::Line | Extent::Ray => LabelSite::Line(ends),
                };
                (StrokePath::Straight(ends), site)
            }
            FigureShape::Circle(center, radius) => {
                let circle = CircularArc::circle(to_canvas(center), radius * frame.scale);
                (StrokePath::Arc(circle), LabelSite::Arc(circle))
            }
            FigureShape::Arc(center, ends) => {
                let arc = CircularArc::between(to_canvas(center), ends.map(to_canvas));
                (StrokePath::Arc(arc), LabelSite::Arc(arc))
            }
            FigureShape::Polygon(ref corners) => {
                let corners = corners.iter().copied().map(to_canvas).collect();
                self.regions.push((Region::Polygon(corners), paint.fill?));
                return None;
            }
            FigureShape::Angle(_) => return None,
        };

        if let (StrokePath::Arc(arc), Some(fill)) = (path, paint.fill) {
            self.regions.push((Region::Sector(arc), fill));
        }
        self.add_stroke(Stroke {
            path,
            pen,
            color: paint.color,
        });
        Some(site)
    }

    /// Adds a stroke, unless an earlier one hides it, and removes those that it hides.
    fn add_stroke(&mut self, stroke: Stroke) {
        if !self.strokes.iter().any(|old| old.hides(stroke)) {
            self.strokes.retain(|&old| !stroke.hides(old));
            self.strokes.push(stroke);
        }
    }

    pub fn add_mark(&mut self, path: StrokePath, color: Option<Rgb>) {
        self.strokes.push(Stroke {
            path,
            pen: Pen::Mark,
            color,
        });
    }

    /// Whether a straight stroke, other than a mark, runs all the way between two points.
    pub fn has_stroke_along(&self, ends: [DVec2; 2]) -> bool {
        let mut strokes = self.strokes.iter().filter(|stroke| stroke.pen != Pen::Mark);
        strokes.any(|stroke| stroke.path.covers(StrokePath::Straight(ends)))
    }
}
