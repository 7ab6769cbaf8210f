//! What the page may choose about a run.

use std::collections::BTreeMap;

use serde_json::{Value, json};

#[derive(Clone)]
pub(super) struct Settings {
    pub seed: u32,
    /// The sliders that have been moved. They hold only numbers, so that no request can put text into a script.
    pub sliders: BTreeMap<String, f64>,
}

impl Settings {
    pub fn from_json(json: &Value) -> Option<Self> {
        let slider = |(name, value): (&String, &Value)| Some((name.clone(), value.as_f64()?));
        let sliders = json["sliders"]
            .as_object()?
            .iter()
            .map(slider)
            .collect::<Option<_>>()?;
        // Seeds count modulo 2³², as they do for `--seed`.
        Some(Self {
            seed: json["seed"].as_i64()? as u32,
            sliders,
        })
    }

    pub fn to_json(&self) -> Value {
        json!({"seed": self.seed, "sliders": self.sliders})
    }

    /// Forgets the sliders that are not among `names`, and says whether there were any.
    pub fn keep_only(&mut self, names: &[String]) -> bool {
        self.sliders
            .extract_if(.., |name, _| !names.contains(name))
            .count()
            > 0
    }
}
