//! The output formats of a plane figure.
//!
//! SVG and TikZ draw the same [`Drawing`](layout::Drawing), in which the figure has been fitted to
//! a canvas, marked and labelled. GeoGebra, plain text and JSON keep the script's own coordinates.

pub(crate) mod geogebra;
mod label_placement;
mod label_text;
mod layout;
mod marks;
mod path;
pub(crate) mod svg;
pub(crate) mod text;
pub(crate) mod tikz;

use std::io;

use polyvm_runtime::Scene;
use polyvm_runtime::geoscript::{Figure, FigureItem, FigureShape, Label};
use serde_json::{Map, Value, json};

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

    let drawn: Vec<_> = figure.drawn.iter().map(item_to_json).collect();
    json!({"points": points, "scalars": scalars, "residual": figure.residual, "drawn": drawn})
}

fn item_to_json(item: &FigureItem) -> Value {
    let style = item.style.name();
    match item.shape {
        FigureShape::Point(at, _) => {
            let label = item.label.as_ref().map_or("", Label::written);
            json!({"kind": "point", "at": [at], "label": label})
        }
        FigureShape::Straight(extent, through) => {
            json!({"kind": extent.name(), "at": through, "style": style})
        }
        FigureShape::Circle(center, radius) => {
            json!({"kind": "circle", "at": [center], "radius": radius, "style": style})
        }
    }
}
