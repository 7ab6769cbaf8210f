//! Flags such as `@point_inequalities: false`, which hold for the whole script wherever they stand.

use hashbrown::HashMap;

use super::ast::Word;
use super::properties::parse_boolean;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::Parsed;

const POINT_INEQUALITIES: &str = "point_inequalities";
pub(super) const COMPLEX_NUMBERS: &str = "language.complex_numbers";
const KNOWN_FLAGS: [&str; 2] = [POINT_INEQUALITIES, COMPLEX_NUMBERS];

/// The flags of earlier versions of the language, which are ignored without a warning.
const OBSOLETE_FLAGS: [&str; 3] = [
    "optimizations.identical_expressions",
    "point_bounds",
    "distance_literals",
];

/// The settings that a script's flags amount to.
pub(super) struct Flags {
    /// Whether free points must differ.
    pub point_inequalities: bool,
    /// Whether the variable `i` is defined.
    pub complex_numbers: bool,
    /// One for each flag that is unknown.
    pub warnings: Vec<Diagnostic>,
}

impl Flags {
    pub fn read<'a>(written: impl Iterator<Item = &'a (Word, Option<Word>)>) -> Parsed<Self> {
        let mut flags = Self {
            point_inequalities: true,
            complex_numbers: false,
            warnings: Vec::new(),
        };
        let mut seen = HashMap::new();

        for (name, value) in written {
            let text = name.text.as_str();
            let setting = match text {
                POINT_INEQUALITIES => &mut flags.point_inequalities,
                COMPLEX_NUMBERS => &mut flags.complex_numbers,
                // A set of flags has no value. Its members are judged one by one.
                _ if value.is_none() || OBSOLETE_FLAGS.contains(&text) => continue,
                _ => {
                    let hint = did_you_mean(text, KNOWN_FLAGS);
                    let message = format!("the flag `{text}` is unknown, and ignored{hint}");
                    flags.warnings.push(Diagnostic::warning(name.span, message));
                    continue;
                }
            };

            let Some(is_on) = value.as_ref().and_then(|value| parse_boolean(&value.text)) else {
                let span = value.as_ref().unwrap_or(name).span;
                let message = format!("`{text}` takes true or false");
                return Err(Diagnostic::error(span, message));
            };
            if let Some(earlier) = seen.insert(text, name.span) {
                return Err(name.defined_twice("flag", earlier));
            }
            *setting = is_on;
        }
        Ok(flags)
    }
}
