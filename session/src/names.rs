//! Finds languages and formats by the names that users give, or says what they may have meant.

use std::path::Path;

use polyvm_compiler::{LANGUAGES, Language, closest, language_of_path};
use polyvm_export::{FORMATS, Format};
use polyvm_runtime::text::listed;

use crate::Error;
use crate::error::usage_error;

/// The error for a `name` that is none of `known`. `what` is the noun for them, such as "format".
pub fn unknown_name(what: &str, name: &str, known: &[&str]) -> Error {
    let hint = match closest(name, known.iter().copied()) {
        Some(guess) => format!("did you mean `{guess}`?"),
        None => format!("there are {}", listed(known, "and")),
    };
    usage_error(format!("no {what} `{name}`; {hint}"))
}

/// The language with this name or extension.
pub fn find_language(name: &str) -> Result<&'static Language, Error> {
    polyvm_compiler::language_named(name).ok_or_else(|| {
        let known: Vec<_> = LANGUAGES.iter().map(|language| language.name).collect();
        unknown_name("language", name, &known)
    })
}

/// The format with this name or extension.
pub fn find_format(name: &str) -> Result<&'static Format, Error> {
    polyvm_export::format_named(name).ok_or_else(|| {
        let known: Vec<_> = FORMATS.iter().map(|format| format.name).collect();
        unknown_name("format", name, &known)
    })
}

/// The language of this name, or else the one that the name of `file` tells.
pub fn choose_language(name: Option<&str>, file: &Path) -> Result<&'static Language, Error> {
    if let Some(name) = name {
        return find_language(name);
    }
    language_of_path(file).ok_or_else(|| {
        let extensions: Vec<_> = LANGUAGES
            .iter()
            .map(|language| format!(".{}", language.extension))
            .collect();
        usage_error(format!(
            "the name `{}` does not end in {}; give `--lang`",
            file.display(),
            listed(&extensions, "or")
        ))
    })
}
