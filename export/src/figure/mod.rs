//! The formats of a plane figure. All but GeoGebra draw the same [`Drawing`](layout::Drawing).

pub(crate) mod geogebra;
mod labels;
mod layout;
mod lettering;
mod marks;
pub(crate) mod svg;
pub(crate) mod text;
pub(crate) mod tikz;

use std::io;

use polyvm_runtime::geoscript::{Figure, Item, Shape};
use polyvm_runtime::{Content, Scene};
use serde_json::{Map, Value, json};

fn figure(scene: &Scene) -> io::Result<&Figure> {
    if let Content::GeoScript(figure) = &scene.content {
        Ok(figure)
    } else {
        Err(io::ErrorKind::InvalidInput.into())
    }
}

pub(crate) fn to_json(figure: &Figure) -> Value {
    let points: Map<_, _> = figure
        .points
        .iter()
        .map(|(name, at)| (name.clone(), json!(at)))
        .collect();
    // Rounding leaves a trace of an imaginary part where the true one is zero.
    let scalar = |[re, im]: [f64; 2]| {
        if im.abs() <= 1e-14 * re.abs() {
            json!(re)
        } else {
            json!([re, im])
        }
    };
    let scalars: Map<_, _> = figure
        .scalars
        .iter()
        .map(|(name, parts, _)| (name.clone(), scalar(*parts)))
        .collect();
    let item = |Item {
                    shape,
                    style,
                    label,
                }: &Item| match shape {
        Shape::Point(at, _) => {
            json!({"kind": "point", "at": [at], "label": label.as_ref().map_or("", |label| label.written())})
        }
        Shape::Straight(extent, through) => {
            json!({"kind": extent.name(), "at": through, "style": style.name()})
        }
        Shape::Circle(center, radius) => {
            json!({"kind": "circle", "at": [center], "radius": radius, "style": style.name()})
        }
    };
    let drawn: Vec<_> = figure.drawn.iter().map(item).collect();
    json!({"points": points, "scalars": scalars, "residual": figure.residual, "drawn": drawn})
}
