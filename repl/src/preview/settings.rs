//! What the page may choose about a run.

use std::collections::BTreeMap;

use serde_json::{Value, json};

#[derive(Clone)]
pub(super) struct Settings {
    pub seed: u32,
    /// The sliders that have been moved. They hold only numbers, so that no request can put text
    /// into a script.
    pub sliders: BTreeMap<String, f64>,
}

impl Settings {
    /// Reads `{"seed": 1, "sliders": {"SPREAD": 40}}`.
    pub fn from_json(json: &Value) -> Option<Self> {
        let mut sliders = BTreeMap::new();
        for (name, value) in json["sliders"].as_object()? {
            sliders.insert(name.clone(), value.as_f64()?);
        }
        // Seeds count modulo 2³², as they do for `--seed`.
        let seed = json["seed"].as_i64()? as u32;
        Some(Self { seed, sliders })
    }

    pub fn to_json(&self) -> Value {
        json!({"seed": self.seed, "sliders": self.sliders})
    }

    /// Forgets the sliders that are not among `names`. Returns whether there were any.
    pub fn retain_sliders(&mut self, names: &[String]) -> bool {
        let count_before = self.sliders.len();
        self.sliders.retain(|name, _| names.contains(name));
        self.sliders.len() < count_before
    }
}
