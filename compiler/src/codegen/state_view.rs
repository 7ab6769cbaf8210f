//! Named values that the REPL and the debugger show.

/// A script's state, as `:state` shows it.
#[derive(Clone, Default)]
pub struct StateView {
    /// Named values, for a person to read.
    pub facts: Vec<(String, String)>,
    /// The language's own form for programs to read, if it has one.
    pub json: Option<String>,
}

impl StateView {
    /// The language's own JSON if it has one, and otherwise an object of the named values.
    pub fn to_json(&self) -> String {
        if let Some(json) = &self.json {
            return json.clone();
        }
        let object: serde_json::Value = self.facts.iter().cloned().collect();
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
            json: None,
        }
    }
}
