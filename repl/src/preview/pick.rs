//! Answers a click on the model with the line of the script that made the part under it.

use std::io;

use polyvm_runtime::geometry::Ray;
use polyvm_runtime::solid::Kernel;
use serde_json::{Value, json};

use super::model::ShownModel;

/// A generated script may be one long line, so a line is quoted only this far on each side of the
/// call.
const MAX_CONTEXT_CHARS: usize = 120;

/// One click, as the page describes it.
pub(super) struct Pick {
    ray: Ray,
    /// The one product or solution that the page shows, if it does not show all.
    object: Option<String>,
}

impl Pick {
    /// Reads `{"origin": [X, Y, Z], "direction": [X, Y, Z]}`, which may also have a `"reach"` and
    /// an `"object"`.
    pub fn from_json(json: &Value) -> Option<Self> {
        let vector = |key: &str| serde_json::from_value(json[key].clone()).ok();
        let reach = json["reach"].as_f64().unwrap_or(0.0);
        Some(Self {
            ray: Ray::new(vector("origin")?, vector("direction")?, reach)?,
            object: json["object"].as_str().map(str::to_owned),
        })
    }

    /// Null if the ray meets nothing. Otherwise it has the `"distance"` to the part, and its
    /// `"source"` if that is known.
    pub fn answer(&self, model: &ShownModel) -> io::Result<Value> {
        let scene = model.scene(self.object.as_deref())?;
        let kernel = Kernel::new(model.request.job_control.threads, Default::default());
        let picked = scene.pick(&self.ray, &kernel);
        let Some(part) = picked.map_err(|fault| io::Error::other(fault.to_string()))? else {
            return Ok(Value::Null);
        };

        let source = part.source.span().and_then(|span| {
            let position = model.sources.position(span)?;
            let (before, after) = model.sources.line_around(span);
            let skipped = before.chars().count().saturating_sub(MAX_CONTEXT_CHARS);
            let text = before.chars().skip(skipped);
            let text: String = text.chain(after.chars().take(MAX_CONTEXT_CHARS)).collect();
            Some(json!({"place": position.to_string(), "text": text.trim()}))
        });
        Ok(json!({"distance": part.distance, "source": source}))
    }
}
