//! The grey text after the cursor: the rest of an earlier input, or how to use what is being typed.

use polyvm_compiler::{Script, Topic};
use rustyline::Context;
use rustyline::hint::{Hint, Hinter, HistoryHinter};

/// A hint is cut to this length, so that it seldom wraps.
const MAX_HINT_CHARS: usize = 70;

pub(super) struct InputHint {
    shown: String,
    /// What the right arrow key inserts.
    completion: Option<String>,
}

impl Hint for InputHint {
    fn display(&self) -> &str {
        &self.shown
    }

    fn completion(&self) -> Option<&str> {
        self.completion.as_deref()
    }
}

pub(super) fn is_word_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl InputHint {
    /// The rest of the latest input that starts with `line`.
    pub fn from_history(line: &str, history: &Context<'_>) -> Option<Self> {
        let rest = HistoryHinter::new().hint(line, line.len(), history)?;
        Some(Self {
            shown: abridged(&rest),
            completion: Some(rest),
        })
    }

    /// The signature of the function whose arguments `line` ends in. Where a language has no
    /// signature for a word, a line of its help shows it in use.
    pub fn signature(line: &str, script: &dyn Script, topics: &[Topic]) -> Option<Self> {
        let called = called_name(line);
        let word = called.or_else(|| last_word(line.strip_suffix(' ')?))?;

        let mut usages = Vec::new();
        if called.is_some() && script.names().iter().any(|name| name == word) {
            let definitions = script.state().facts.into_iter();
            let overloads = definitions.filter(|(name, _)| name == word);
            usages.extend(overloads.map(|(name, ty)| format!("{name}: {ty}")));
        }
        for topic in topics.iter().filter(|topic| topic.words.contains(&word)) {
            let has_word = |line: &&str| line.split(|c| !is_word_part(c)).any(|part| part == word);
            let example = || topic.example.lines().find(has_word);
            usages.extend(match &topic.usage {
                Some(usage) => Some(usage.clone()),
                None => example().map(|line| format!("as in: {}", line.trim())),
            });
        }

        let more = match usages.len().checked_sub(1)? {
            0 => String::new(),
            others => format!(" (+{others})"),
        };
        Some(Self {
            shown: format!("   {}{more}", abridged(&usages[0])),
            completion: None,
        })
    }
}

/// The word before the innermost parenthesis that is still open.
fn called_name(line: &str) -> Option<&str> {
    let mut open = Vec::new();
    for (at, c) in line.char_indices() {
        match c {
            '(' => open.push(at),
            ')' => _ = open.pop(),
            _ => {}
        }
    }
    last_word(&line[..open.pop()?])
}

fn last_word(text: &str) -> Option<&str> {
    let word = text.rsplit(|c| !is_word_part(c)).next()?;
    (!word.is_empty()).then_some(word)
}

/// The start of the first line of `text`.
fn abridged(text: &str) -> String {
    let first_line = text.lines().next().unwrap_or_default();
    let mut shown: String = first_line.chars().take(MAX_HINT_CHARS).collect();
    if shown.len() < text.len() {
        shown += " ...";
    }
    shown
}
