//! Named values that the REPL and the debugger show.

/// The machine's state, as `:state` shows it.
#[derive(Clone, Default)]
pub struct StateView {
    /// Named values, for a person to read.
    pub facts: Vec<(String, String)>,
    /// The language's own form for programs to read, if it has one.
    pub json: Option<String>,
}

impl StateView {
    pub fn to_json(&self) -> String {
        self.json.clone().unwrap_or_else(|| {
            self.facts
                .iter()
                .cloned()
                .collect::<serde_json::Value>()
                .to_string()
        })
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
