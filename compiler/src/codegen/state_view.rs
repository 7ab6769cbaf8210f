//! Named values that the REPL and the debugger show.

/// A script's state, as `:state` shows it.
#[derive(Clone, Default)]
pub struct StateView {
    /// Named values, for a person to read.
    pub facts: Vec<(String, String)>,
    /// Lists of numbers that only the JSON has, after the named values.
    pub numbers: Vec<(&'static str, Vec<f32>)>,
    /// The language's own form for programs to read, if it has one.
    pub json: Option<String>,
}

impl StateView {
    /// The language's own JSON if it has one, and otherwise an object of the named values.
    pub fn to_json(&self) -> String {
        if let Some(json) = &self.json {
            return json.clone();
        }
        let mut object: serde_json::Value = self.facts.iter().cloned().collect();
        for (name, numbers) in &self.numbers {
            object[name] = numbers.as_slice().into();
        }
        object.to_string()
    }
}

impl<Name: Into<String>, Facts: IntoIterator<Item = (Name, String)>> From<Facts> for StateView {
    fn from(facts: Facts) -> Self {
        Self {
            facts: facts
                .into_iter()
                .map(|(name, value)| (name.into(), value))
                .collect(),
            numbers: Vec::new(),
            json: None,
        }
    }
}
