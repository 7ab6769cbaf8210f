//! One small JSON object in place of the geometry.

use std::io::{self, Write};

use polyvm_runtime::{Bounds, Content, Scene};
use serde_json::{Value, json};

use crate::format::{Format, Languages, Method, Request};

pub(crate) static FORMAT: Format = Format {
    name: "summary",
    extension: "summary.json",
    about: "counts and bounds, without the geometry",
    languages: Languages::All,
    method: Method::Brief(write),
};

pub(crate) fn bounds(bounds: Option<Bounds>) -> Value {
    json!(bounds.map(|bounds| [bounds.low.to_array(), bounds.high.to_array()]))
}

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let mut summary = json!({
        "language": scene.language,
        "output": scene.output,
        "functions": request.functions,
        "jit_functions": request.jit_functions,
    });
    match &scene.content {
        Content::EisenScript(growth) => {
            summary["instances"] = growth.tally.count.into();
            summary["bounds"] = bounds(growth.tally.bounds());
        }
        Content::Zomic(zome) => {
            summary["balls"] = zome.model.ball_count().into();
            summary["struts"] = zome.model.struts().len().into();
        }
        Content::Simplex(products) => summary["products"] = crate::products::to_json(products),
        Content::Solid { .. } => {}
        Content::GeoScript(figure) => summary["residual"] = figure.residual.into(),
        Content::Blox(assembly) => {
            summary["builds"] = crate::blox::builds(assembly);
            summary["structures"] = assembly.structures.len().into();
        }
    }
    writeln!(out, "{summary}")
}
