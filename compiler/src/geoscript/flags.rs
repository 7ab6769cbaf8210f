//! Flags such as `@point_inequalities: false`, which hold for the whole script wherever they stand.

use polyvm_vm::Span;

use super::ast::Word;
use super::properties::parse_boolean;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;

const POINT_INEQUALITIES: &str = "point_inequalities";
pub(super) const COMPLEX_NUMBERS: &str = "language.complex_numbers";
pub(super) const KNOWN_FLAGS: [&str; 2] = [POINT_INEQUALITIES, COMPLEX_NUMBERS];

/// The flags of earlier versions of the language, which are ignored without a warning.
const OBSOLETE_FLAGS: [&str; 3] = [
    "optimizations.identical_expressions",
    "point_bounds",
    "distance_literals",
];

/// A flag that a script has set, and where.
type Setting = Option<(bool, Span)>;

/// The flags that a script has set so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    point_inequalities: Setting,
    complex_numbers: Setting,
}

impl Flags {
    pub fn points_must_differ(self) -> bool {
        self.point_inequalities.is_none_or(|(is_on, _)| is_on)
    }

    /// Whether the variable `i` is defined.
    pub fn has_imaginary_unit(self) -> bool {
        self.complex_numbers.is_some_and(|(is_on, _)| is_on)
    }

    /// Sets the flags that one input has `written`, and warns of each that is unknown. Returns
    /// the errors.
    pub fn read(
        &mut self,
        written: &[(Word, Option<Word>)],
        warnings: &mut Vec<Diagnostic>,
    ) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        for (name, value) in written {
            let text = name.text.as_str();
            let setting = match text {
                POINT_INEQUALITIES => &mut self.point_inequalities,
                COMPLEX_NUMBERS => &mut self.complex_numbers,
                // A set of flags has no value. Its members are judged one by one.
                _ if value.is_none() || OBSOLETE_FLAGS.contains(&text) => continue,
                _ => {
                    let hint = did_you_mean(text, KNOWN_FLAGS);
                    let message = format!("the flag `{text}` is unknown, and ignored{hint}");
                    warnings.push(Diagnostic::warning(name.span, message));
                    continue;
                }
            };

            let Some(is_on) = value.as_ref().and_then(|value| parse_boolean(&value.text)) else {
                let span = value.as_ref().unwrap_or(name).span;
                let message = format!("`{text}` takes true or false");
                errors.push(Diagnostic::error(span, message));
                // Taking it to be on keeps `i` from being unknown.
                setting.get_or_insert((true, name.span));
                continue;
            };
            if let Some((_, earlier)) = setting.replace((is_on, name.span)) {
                errors.push(name.defined_twice("flag", earlier));
            }
        }
        errors
    }
}
