//! Finding languages and formats by the names that users give.

use polyvm_compiler::{LANGUAGES, Language, closest};
use polyvm_export::{FORMATS, Format};
use polyvm_runtime::text::listed;

use crate::Error;

/// The error for a `name` that is none of `known`.
pub(crate) fn unknown(what: &str, name: &str, known: &[&str]) -> Error {
    match closest(name, known.iter().copied()) {
        Some(guess) => Error::usage(format!("no {what} `{name}`; did you mean `{guess}`?")),
        None => Error::usage(format!(
            "no {what} `{name}`; there are {}",
            listed(known, "and")
        )),
    }
}

pub(crate) fn language_named(name: &str) -> Result<&'static Language, Error> {
    polyvm_compiler::language_named(name).ok_or_else(|| {
        unknown(
            "language",
            name,
            &LANGUAGES.iter().map(|l| l.name).collect::<Vec<_>>(),
        )
    })
}

pub(crate) fn format_named(name: &str) -> Result<&'static Format, Error> {
    polyvm_export::format_named(name).ok_or_else(|| {
        unknown(
            "format",
            name,
            &FORMATS.iter().map(|f| f.name).collect::<Vec<_>>(),
        )
    })
}
