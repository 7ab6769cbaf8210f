//! What the page may choose about a run.

use std::collections::BTreeMap;

use polyvm_session::driver::DriverConfig;
use serde_json::{Value, json};

#[derive(Clone)]
pub(super) struct Settings {
    pub seed: u32,
    /// The frame of an animation.
    pub frame: u32,
    /// The sliders that have been moved. They hold only numbers and Booleans, so that no request
    /// can put text into a script.
    pub sliders: BTreeMap<String, Value>,
}

impl Settings {
    /// Reads `{"seed": 1, "sliders": {"SPREAD": 40}}`, which may also have a `"frame"`.
    pub fn from_json(json: &Value) -> Option<Self> {
        let mut sliders = BTreeMap::new();
        for (name, value) in json["sliders"].as_object()? {
            let value = match value {
                Value::Bool(_) => value.clone(),
                _ => value.as_f64()?.into(),
            };
            sliders.insert(name.clone(), value);
        }
        // Seeds count modulo 2³², as they do for `--seed`.
        let seed = json["seed"].as_i64()? as u32;
        let frame = match json.get("frame") {
            Some(frame) => frame.as_u64()?.try_into().ok()?,
            None => 0,
        };
        Some(Self {
            seed,
            frame,
            sliders,
        })
    }

    /// The seed and the sliders.
    pub fn to_json(&self) -> Value {
        json!({"seed": self.seed, "sliders": self.sliders})
    }

    /// `config` with this seed, and with the sliders as defines.
    pub fn applied_to(&self, mut config: DriverConfig) -> DriverConfig {
        config.options.seed = self.seed;
        let defines = &mut config.options.defines;
        defines.retain(|(name, _)| !self.sliders.contains_key(name));
        for (name, value) in &self.sliders {
            // Unlike JSON, Rust writes a whole number with no point, and any with no exponent.
            let text = match value.as_f64() {
                Some(number) => number.to_string(),
                None => value.to_string(),
            };
            defines.push((name.clone(), text));
        }
        config
    }

    /// Forgets the sliders that are not among `names`. Returns whether there were any.
    pub fn retain_sliders(&mut self, names: &[String]) -> bool {
        let count_before = self.sliders.len();
        self.sliders.retain(|name, _| names.contains(name));
        self.sliders.len() < count_before
    }
}
