//! Reads the filled shapes of an SVG file.
//!
//! `usvg` resolves the styles, units and references, and leaves groups of paths. Strokes, pictures,
//! masks and filters have no bearing on what is filled, and are skipped.

use std::sync::Arc;

use glam::{DAffine2, DVec2};
use resvg::tiny_skia::{PathSegment, Point};
use resvg::usvg::{
    self, ClipPath, FontData, FontKey, FontResolver, Group, ImageHrefResolver, Node, Options,
    Resolvers, Transform, Tree,
};

use super::outlines::{Flatness, Flattener};
use crate::solid::{BooleanOp, FillRule, Region};
use crate::text::decode;

/// The most bytes in a drawing. Parsing takes some twenty times as much memory.
const MAX_BYTES: usize = 32 << 20;

/// A user unit is a 96th of an inch unless the document says otherwise.
const MILLIMETRES_PER_UNIT: f64 = 25.4 / 96.0;

/// How far a flattened curve may stray, as a share of its shape's size. Drawings are often scaled
/// afterwards, so no length would do. This gives a circle about 90 sides.
const CURVE_TOLERANCE: f64 = 1.0 / 4000.0;

/// How far from the origin a drawing may reach, in millimetres: well within the kernel's range.
const MAX_COORDINATE: f64 = 1e9;

/// The filled shapes of a drawing, in millimetres from the bottom left corner of its page.
#[derive(Clone)]
pub struct Drawing {
    root: Arc<Shape>,
    corner_count: usize,
}

enum Shape {
    Path(Vec<Vec<DVec2>>, FillRule),
    Union(Vec<Shape>),
    /// A shape, and the one that it is clipped to.
    Clipped(Box<[Shape; 2]>),
}

impl Drawing {
    pub fn read(bytes: &[u8]) -> Result<Self, String> {
        if bytes.len() > MAX_BYTES {
            let limit = MAX_BYTES >> 20;
            return Err(format!("it is larger than the limit of {limit} MiB"));
        }

        // A drawing must not be able to have other files read.
        let resolvers = Resolvers {
            image_href: ImageHrefResolver {
                resolve_data: Box::new(|_, _, _, _| None),
                resolve_string: Box::new(|_, _, _| None),
            },
            font: &BuiltInFont,
        };
        let tree = Tree::from_str(&decode(bytes), &Options::default(), &resolvers);
        let tree = tree.map_err(|error| match error {
            usvg::Error::ParsingFailed(cause) => format!("it is not sound SVG: {cause}"),
            other => other.to_string(),
        })?;

        // The page's y runs down from its top edge.
        let scale = MILLIMETRES_PER_UNIT * DVec2::new(1.0, -1.0);
        let top = DVec2::Y * f64::from(tree.size().height());
        let page = DAffine2::from_scale(scale) * DAffine2::from_translation(-top);

        let mut reader = ShapeReader::default();
        let root = reader.group(tree.root(), page)?;
        if reader.corner_count == 0 {
            return Err("it has no filled shapes; convert any strokes to paths first".to_owned());
        }
        Ok(Self {
            root: Arc::new(root),
            corner_count: reader.corner_count,
        })
    }

    pub(crate) fn corner_count(&self) -> usize {
        self.corner_count
    }

    /// All that is filled.
    pub(crate) fn region(&self) -> Region {
        self.root.region()
    }
}

impl Shape {
    fn region(&self) -> Region {
        match self {
            Self::Path(outlines, rule) => Region::filled(outlines, *rule),
            Self::Union(shapes) => {
                Region::union_of(&shapes.iter().map(Self::region).collect::<Vec<_>>())
            }
            Self::Clipped(pair) => {
                let [shape, clip] = pair.each_ref().map(Self::region);
                shape.combine(BooleanOp::Intersection, &clip)
            }
        }
    }
}

/// Sets all text in the built-in font, so that a drawing reads alike on every machine.
struct BuiltInFont;

impl FontResolver for BuiltInFont {
    fn select_font(&self, _: &usvg::Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &usvg::Font, _: &[FontKey]) -> Option<FontKey> {
        None
    }

    fn load(&self, _: FontKey) -> Option<FontData> {
        Some(FontData::new(dejavu::sans::regular(), 0))
    }
}

/// Turns nodes into shapes. In each method, `frame` leads from the parent's units to millimetres.
#[derive(Default)]
struct ShapeReader {
    corner_count: usize,
}

impl ShapeReader {
    fn group(&mut self, group: &Group, frame: DAffine2) -> Result<Shape, String> {
        let frame = frame * affine(group.transform());
        let mut shapes = Vec::new();
        for node in group.children() {
            match node {
                Node::Group(inner) if inner.opacity().get() == 0.0 => {}
                Node::Group(inner) => shapes.push(self.group(inner, frame)?),
                Node::Text(text) => shapes.push(self.group(text.flattened(), frame)?),
                Node::Path(path) => shapes.extend(self.path(path, frame)?),
                Node::Image(_) => {}
            }
        }
        self.clipped(Shape::Union(shapes), group.clip_path(), frame)
    }

    fn clipped(
        &mut self,
        shape: Shape,
        clip: Option<&ClipPath>,
        frame: DAffine2,
    ) -> Result<Shape, String> {
        let Some(clip) = clip else {
            return Ok(shape);
        };
        let window = self.group(clip.root(), frame * affine(clip.transform()))?;
        let shape = Shape::Clipped(Box::new([shape, window]));
        self.clipped(shape, clip.clip_path(), frame)
    }

    /// The shape of a path, unless it has no fill that can be seen.
    fn path(&mut self, path: &usvg::Path, frame: DAffine2) -> Result<Option<Shape>, String> {
        let rule = match path.fill() {
            Some(fill) if path.is_visible() && fill.opacity().get() > 0.0 => match fill.rule() {
                usvg::FillRule::NonZero => FillRule::NonZero,
                usvg::FillRule::EvenOdd => FillRule::EvenOdd,
            },
            _ => return Ok(None),
        };

        let place =
            |point: Point| frame.transform_point2(DVec2::new(point.x.into(), point.y.into()));
        let mut low = DVec2::INFINITY;
        let mut high = DVec2::NEG_INFINITY;
        for point in path.data().points().iter().copied().map(place) {
            if !point.abs().cmple(DVec2::splat(MAX_COORDINATE)).all() {
                return Err(format!(
                    "it reaches past the limit of {MAX_COORDINATE:e} mm from the origin"
                ));
            }
            low = low.min(point);
            high = high.max(point);
        }

        let mut pen = Flattener::new(Flatness::Within(CURVE_TOLERANCE * low.distance(high)));
        for segment in path.data().segments() {
            match segment {
                PathSegment::MoveTo(point) => pen.move_to(place(point)),
                PathSegment::LineTo(point) => pen.line_to(place(point)),
                PathSegment::QuadTo(control, end) => pen.quadratic_to(place(control), place(end)),
                PathSegment::CubicTo(a, b, end) => pen.cubic_to(place(a), place(b), place(end)),
                PathSegment::Close => {}
            }
        }
        Ok(Some(Shape::Path(pen.finish(&mut self.corner_count)?, rule)))
    }
}

fn affine(transform: Transform) -> DAffine2 {
    let Transform {
        sx,
        kx,
        ky,
        sy,
        tx,
        ty,
    } = transform;
    DAffine2::from_cols_array(&[sx, ky, kx, sy, tx, ty].map(f64::from))
}
