//! Advice for the mistakes that come from the habits of other languages.
//!
//! A parser knows only what it expected, whereas the whole line often shows what its author meant.
//! So each language has a table, `habits.txt`, which is matched against the finished errors. That
//! keeps other languages out of the grammar, and costs a correct script nothing.
//!
//! ```text
//! at    ‸(\w+)°
//! say   there is no degree sign
//! help  write `degrees($1)`
//! try   angle(ABC) = 60°;
//! ```
//!
//! | Key | Value |
//! |---|---|
//! | `at` | A pattern for the error's line, in which `‸` marks where the error starts. One of a row's must match, if it has any. |
//! | `message` | A pattern that the error's message must match. |
//! | `say` | A message to use instead. |
//! | `help` | Advice, in place of the error's own and of its guess at a spelling. |
//! | `try` | A script with just this mistake, for the tests. `\n` is a line break. |
//!
//! In `say` and `help`, `$1` is the first group of the `at` that matched, and `$$` is a dollar.
//! Blank lines separate the rows, and the first row that matches wins. An indented line continues
//! the one before it, and a line that starts with `#` is a comment.

use std::sync::OnceLock;

use regex_lite::Regex;

use super::diagnostic::Diagnostic;
use super::source::Sources;
use super::suggest::without_guess;

/// How many bytes of a long line the patterns see on each side of the error.
const CONTEXT_BYTES: usize = 120;

/// A language's table. It is read when the first error needs it.
pub(crate) struct Habits {
    table: &'static str,
    rows: OnceLock<Vec<Habit>>,
}

/// One row of a table.
#[derive(Default)]
struct Habit {
    lines: Vec<Regex>,
    message: Option<Regex>,
    new_message: Option<String>,
    help: String,
    examples: Vec<String>,
}

/// What a row has to say about one error.
struct Advice {
    message: Option<String>,
    help: String,
}

impl Habits {
    pub const fn new(table: &'static str) -> Self {
        Self {
            table,
            rows: OnceLock::new(),
        }
    }

    fn rows(&self) -> &[Habit] {
        self.rows.get_or_init(|| {
            // A checkout may have changed the line ends.
            let table = self.table.replace('\r', "");
            let rows = table.split("\n\n").map(Habit::parse);
            rows.filter(|row| !row.help.is_empty()).collect()
        })
    }

    /// Gives advice to the first of `errors`, which are in the order of the source. Errors on one
    /// line that get the same advice are one mistake, so only the first of them is kept.
    pub fn advise(&self, errors: Vec<Diagnostic>, sources: &Sources) -> Vec<Diagnostic> {
        let mut advised = Vec::new();
        let mut given = Vec::new();
        for error in errors {
            let is_shown = advised.len() < Diagnostic::MAX_SHOWN;
            let Some(advice) = is_shown.then(|| self.advice(&error, sources)).flatten() else {
                advised.push(error);
                continue;
            };
            let line = sources.position(error.span()).map(|it| (it.path, it.line));
            if given.contains(&(line, advice.help.clone())) {
                continue;
            }
            given.push((line, advice.help.clone()));
            let message = advice.message.as_deref();
            let message = message.unwrap_or(without_guess(error.message())).to_owned();
            advised.push(error.reworded(message).help(advice.help));
        }
        advised
    }

    fn advice(&self, error: &Diagnostic, sources: &Sources) -> Option<Advice> {
        sources.file_of(error.span())?;
        let (before, after) = sources.line_around(error.span());
        let from = before.floor_char_boundary(before.len().saturating_sub(CONTEXT_BYTES));
        let to = after.floor_char_boundary(CONTEXT_BYTES);
        let line = format!("{}‸{}", &before[from..], &after[..to]);
        let mut rows = self.rows().iter();
        rows.find_map(|row| row.advice(error.message(), &line))
    }

    /// Asserts that each `try` of the table has one error, which gets the advice of its own row.
    #[cfg(test)]
    pub fn check_examples(&self, language: &crate::Language) {
        use crate::{Compilation, LANGUAGES, Options};

        let mut failures = Vec::new();
        for row in self.rows() {
            assert!(!row.examples.is_empty(), "no `try` for: {}", row.help);
            let literal = Regex::new(r"\$(\d|\{\d\}|\$)").unwrap();
            let is_own = |help: &String| literal.split(&row.help).all(|part| help.contains(part));
            for example in &row.examples {
                let mut sources = Sources::default();
                let file = sources.add("example", example.as_bytes()).unwrap();
                let options = Options::default();
                let mut compilation = Compilation::new(&mut sources, &options, LANGUAGES);
                let compiled = (language.open)(&options).compile(&mut compilation, file);
                let errors = compiled.err().unwrap_or_default();
                if !matches!(&errors[..], [error] if error.0.help.iter().any(is_own)) {
                    let shown: Vec<_> =
                        errors.iter().map(|it| it.render(&sources, false)).collect();
                    failures.push(format!("{example}\ngives:\n{}", shown.join("\n")));
                }
            }
        }
        assert!(failures.is_empty(), "{}", failures.join("\n\n"));
    }
}

impl Habit {
    /// Reads one row.
    ///
    /// # Panics
    /// If it is malformed. The tables are part of the program, and a test reads each.
    fn parse(text: &str) -> Self {
        let mut fields: Vec<(&str, String)> = Vec::new();
        for line in text.lines().filter(|line| !line.starts_with('#')) {
            match (line.split_once(' '), fields.last_mut()) {
                (Some(("", more)), Some((_, value))) => value.extend([" ", more.trim()]),
                (Some((key, value)), _) => fields.push((key, value.trim().to_owned())),
                (None, _) => {}
            }
        }

        let pattern = |text: &str| Regex::new(text).expect("a table's patterns are valid");
        let mut habit = Self::default();
        for (key, value) in fields {
            match key {
                "at" => habit.lines.push(pattern(&value)),
                "message" => habit.message = Some(pattern(&value)),
                "say" => habit.new_message = Some(value),
                "help" => habit.help = value,
                "try" => habit.examples.push(value.replace("\\n", "\n")),
                _ => panic!("`{key}` is not a key of a table of habits"),
            }
        }
        habit
    }

    /// The advice for an error with this message on this marked line, if the row matches.
    fn advice(&self, message: &str, line: &str) -> Option<Advice> {
        if self
            .message
            .as_ref()
            .is_some_and(|it| !it.is_match(message))
        {
            return None;
        }
        let groups = self.lines.iter().find_map(|it| it.captures(line));
        if groups.is_none() && !self.lines.is_empty() {
            return None;
        }

        let fill = |template: &String| {
            let Some(groups) = &groups else {
                return template.replace("$$", "$");
            };
            let mut text = String::new();
            groups.expand(template, &mut text);
            text.replace('‸', "")
        };
        Some(Advice {
            message: self.new_message.as_ref().map(fill),
            help: fill(&self.help),
        })
    }
}
