//! The output formats of a plane figure.
//!
//! SVG, PDF and TikZ draw the same [`Drawing`](layout::Drawing), in which the figure has been
//! fitted to a canvas, marked and labelled. GeoGebra, plain text and JSON keep the script's own
//! coordinates.

mod angle_marks;
mod frame;
pub(crate) mod geogebra;
mod glyphs;
mod label_placement;
mod label_text;
mod layout;
mod marks;
mod path;
pub(crate) mod pdf;
mod pen;
pub(crate) mod svg;
mod tex_labels;
pub(crate) mod text;
pub(crate) mod tikz;
mod trim;

use std::io;

use glam::DVec2;
use hashbrown::HashSet;
use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::{Figure, FigureItem, FigureShape, Label};
use polyvm_runtime::text::rounded;
use serde_json::{Map, Value, json};

use self::frame::Frame;
use self::pen::hex;

/// An imaginary part below this fraction of the real part is taken to be rounding error.
const IMAGINARY_NOISE: f64 = 1e-14;

fn figure(scene: &Scene) -> io::Result<&Figure> {
    Ok(scene.figure().ok_or(io::ErrorKind::InvalidInput)?)
}

/// The `figure` member of a scene's JSON.
pub(crate) fn to_json(figure: &Figure) -> Value {
    let mut points = Map::new();
    for (name, at) in &figure.points {
        points.insert(name.clone(), json!(at));
    }

    let mut scalars = Map::new();
    for (name, [re, im], _) in &figure.scalars {
        let is_real = im.abs() <= IMAGINARY_NOISE * re.abs();
        let value = if is_real { json!(re) } else { json!([re, im]) };
        scalars.insert(name.clone(), value);
    }

    // Angles and the insides of polygons only decorate what is drawn.
    let is_decoration =
        |item: &&FigureItem| matches!(item.shape, FigureShape::Angle(_) | FigureShape::Polygon(_));
    let (decorations, drawn): (Vec<_>, Vec<_>) = figure.drawn.iter().partition(is_decoration);
    let checks = figure.checks.iter();
    json!({
        "points": points,
        "scalars": scalars,
        "residual": figure.residual,
        "drawn": drawn.into_iter().map(item_to_json).collect::<Value>(),
        "decorations": decorations.into_iter().map(item_to_json).collect::<Value>(),
        "checks": checks.map(|it| json!({"line": it.line, "holds": it.holds})).collect::<Value>(),
    })
}

fn item_to_json(item: &FigureItem) -> Value {
    let style = item.paint.style.name();
    let mut json = match &item.shape {
        FigureShape::Point(at, _) => json!({"kind": "point", "at": [at], "label": ""}),
        FigureShape::Straight(extent, through) => {
            json!({"kind": extent.name(), "at": through, "style": style})
        }
        FigureShape::Circle(center, radius) => {
            json!({"kind": "circle", "at": [center], "radius": radius, "style": style})
        }
        FigureShape::Arc(center, [from, to]) => {
            json!({"kind": "arc", "at": [center, from, to], "style": style})
        }
        FigureShape::Angle(corners) => json!({"kind": "angle", "at": corners}),
        FigureShape::Polygon(corners) => json!({"kind": "polygon", "at": corners}),
    };
    if let Some(label) = shown_label(item) {
        json["label"] = label.written().into();
    }
    for (key, color) in [("color", item.paint.color), ("fill", item.paint.fill)] {
        if let Some(color) = color {
            json[key] = hex(color).into();
        }
    }
    json
}

/// An item's label, with the number filled in if it is to show its measure.
fn shown_label(item: &FigureItem) -> Option<Label> {
    let text = match (item.label.as_ref()?, &item.shape) {
        (Label::Measure, &FigureShape::Straight(_, [from, to])) => {
            length_text(DVec2::from(from).distance(to.into()))
        }
        (Label::Measure, &FigureShape::Angle(corners)) => {
            let [a, vertex, b] = corners.map(DVec2::from);
            degrees_text((a - vertex).angle_to(b - vertex).abs())
        }
        (label, _) => return Some(label.clone()),
    };
    Some(Label::Text(text))
}

/// A length to two decimals, or to three digits if it is small.
fn length_text(length: f64) -> String {
    let leading_zeros = -length.max(f64::EPSILON).log10().floor();
    rounded(length, 2 + leading_zeros.max(0.0) as usize)
}

fn degrees_text(radians: f64) -> String {
    format!("{}°", rounded(radians.to_degrees(), 1))
}

/// What the viewer needs to let points be dragged: those that are named and drawn, and where the
/// drawing of this `size` lies in the figure's coordinates.
pub(crate) fn handles(figure: &Figure, size: Option<[u32; 2]>) -> Value {
    let mut drawn = HashSet::new();
    for item in &figure.drawn {
        if let FigureShape::Point(at, _) = item.shape {
            drawn.insert(at.map(f64::to_bits));
        }
    }
    let points = figure
        .points
        .iter()
        .filter(|(_, at)| drawn.contains(&at.map(f64::to_bits)));
    let frame = Frame::new(figure, size);
    json!({
        "points": points.map(|(name, at)| json!({"name": name, "at": at})).collect::<Value>(),
        "center": frame.center().to_array(),
        "scale": frame.scale,
    })
}
