//! The summary: one small JSON object that counts and measures a model, without its geometry.

use std::io::{self, Write};

use polyvm_runtime::{Content, Scene};
use serde_json::json;

use crate::format::{Capability, Format, Languages, Method, Request};
use crate::json_values;

pub(crate) static FORMAT: Format = Format {
    name: "summary",
    extension: "summary.json",
    about: "counts and bounds, without the geometry",
    languages: Languages::All,
    capabilities: &[Capability::PrintedText],
    method: Method::WithoutInstances(write),
};

fn write(scene: &Scene, request: &Request, out: &mut dyn Write) -> io::Result<()> {
    let mut summary = json!({
        "language": scene.language,
        "output": scene.output,
        "functions": request.functions,
        "jit_functions": request.jit_functions,
    });

    // The other keys depend on the language.
    match &scene.content {
        Content::EisenScript(model) => {
            summary["instances"] = model.tally.count.into();
            summary["bounds"] = json_values::bounds(model.tally.bounds());
        }
        Content::Zomic(zome) => {
            summary["balls"] = zome.model.ball_count().into();
            summary["struts"] = zome.model.struts().len().into();
        }
        Content::Simplex(products) => summary["products"] = json_values::products(products),
        Content::Solid { .. } => {}
        Content::GeoScript(figure) => summary["residual"] = figure.residual.into(),
        Content::Blox(assembly) => {
            summary["builds"] = json_values::builds(assembly);
            summary["structures"] = assembly.structures.len().into();
        }
    }
    writeln!(out, "{summary}")
}
