//! The list of breakpoints, which `:break` and `:clear` edit. It outlasts any one run.

use std::collections::BTreeSet;
use std::fmt;

use polyvm_session::Error;
use polyvm_session::error::usage_error;

use super::hints::is_word_part;
use super::output::show;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Breakpoint {
    Line {
        /// The end of a path. Empty means the file that is being debugged.
        file: String,
        line: usize,
    },
    /// The start of each rule or function that has this name.
    Function(String),
}

impl Breakpoint {
    /// Reads `LINE`, `FILE:LINE` or `NAME`.
    fn parse(text: &str) -> Option<Self> {
        if text.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && text.chars().all(is_word_part)
        {
            return Some(Self::Function(text.to_owned()));
        }
        let (file, line) = text.rsplit_once(':').unwrap_or(("", text));
        let line = line.parse().ok().filter(|&line| line > 0)?;
        Some(Self::Line {
            file: file.to_owned(),
            line,
        })
    }
}

impl fmt::Display for Breakpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line { file, line } if file.is_empty() => write!(f, "line {line}"),
            Self::Line { file, line } => write!(f, "{file}:{line}"),
            Self::Function(name) => f.write_str(name),
        }
    }
}

#[derive(Default)]
pub(super) struct Breakpoints(BTreeSet<Breakpoint>);

impl Breakpoints {
    pub fn iter(&self) -> impl Iterator<Item = &Breakpoint> {
        self.0.iter()
    }

    /// Runs `:break` or `:clear`, and then lists the breakpoints.
    pub fn run_command(&mut self, command: &str, argument: &str) -> Result<(), Error> {
        let is_clear = command == ":clear";
        if !argument.is_empty() {
            let Some(breakpoint) = Breakpoint::parse(argument) else {
                return Err(usage_error(format!(
                    "write `{command} LINE`, `{command} FILE:LINE` or `{command} NAME`"
                )));
            };
            if is_clear {
                self.0.remove(&breakpoint);
            } else {
                self.0.insert(breakpoint);
            }
        } else if is_clear {
            self.0.clear();
        }

        if self.0.is_empty() {
            return show("no breakpoints");
        }
        let places: Vec<_> = self.iter().map(Breakpoint::to_string).collect();
        show(&format!("breakpoints: {}", places.join(", ")))
    }
}
