//! What the page may choose about a run.

use std::collections::BTreeMap;

use polyvm_session::driver::DriverConfig;
use serde_json::{Value, json};

#[derive(Clone)]
pub(super) struct Settings {
    pub seed: u32,
    /// The frame of an animation.
    pub frame: u32,
    /// The sliders that have been moved. They hold only numbers, so that no request can put text
    /// into a script.
    pub sliders: BTreeMap<String, f64>,
}

impl Settings {
    /// Reads `{"seed": 1, "sliders": {"SPREAD": 40}}`, which may also have a `"frame"`.
    pub fn from_json(json: &Value) -> Option<Self> {
        let mut sliders = BTreeMap::new();
        for (name, value) in json["sliders"].as_object()? {
            sliders.insert(name.clone(), value.as_f64()?);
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
            defines.push((name.clone(), value.to_string()));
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
