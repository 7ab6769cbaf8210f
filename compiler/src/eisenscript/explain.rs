//! Adds to finished errors what their places do not show: the habit of another language, or a
//! define that has changed the text.

use polyvm_vm::Span;

use super::mapped_text::MappedText;
use super::parentheses::is_name_char;
use super::preprocess::Preprocessor;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::habits::Habits;
use crate::syntax::source::Sources;
use crate::syntax::suggest::without_guess;

static HABITS: Habits = Habits::new(include_str!("habits.txt"));

/// Explains the first of `errors`, which are about the preprocessed `text`.
pub(super) fn explain(
    errors: Vec<Diagnostic>,
    text: &MappedText,
    preprocessor: &Preprocessor,
    sources: &Sources,
) -> Vec<Diagnostic> {
    let mut explained = Vec::new();
    // A define whose text is wrong causes the same error wherever it is used.
    let mut blamed = Vec::new();
    for error in HABITS.advise(errors, sources) {
        let is_shown = explained.len() < Diagnostic::MAX_SHOWN;
        let suspect = is_shown.then(|| suspect(error.span(), text, preprocessor, sources));
        let Some(replaced) = suspect.flatten() else {
            explained.push(error);
            continue;
        };
        let blame = (sources.slice(replaced), error.message().to_owned());
        if !blamed.contains(&blame) {
            blamed.push(blame);
            explained.push(blame_define(error, replaced, preprocessor, sources));
        }
    }
    explained
}

/// The name of a define that may have caused the error at `span`: one that is replaced within it,
/// or one on its line whose text has a comment.
fn suspect(
    span: Span,
    text: &MappedText,
    preprocessor: &Preprocessor,
    sources: &Sources,
) -> Option<Span> {
    let (before, after) = sources.line_around(span);
    let line = Span {
        start: span.start - before.len() as u32,
        end: span.start + after.len() as u32,
    };
    let is_define = |&name: &Span| !sources.slice(name).starts_with("random[");
    let has_comment = |&name: &Span| {
        let definition = preprocessor.place_of(sources.slice(name));
        definition.is_some_and(|it| sources.slice(it).contains("//"))
    };
    let within = text.replacement_in(span).filter(is_define);
    within.or_else(|| text.replacement_in(line).filter(has_comment))
}

/// Adds to `error` the define whose name, at `replaced`, has changed the text at which it points.
fn blame_define(
    error: Diagnostic,
    replaced: Span,
    preprocessor: &Preprocessor,
    sources: &Sources,
) -> Diagnostic {
    let name = sources.slice(replaced);
    let Some(definition) = preprocessor.place_of(name) else {
        return error.help(format!("`-D {name}` has replaced `{name}` here"));
    };

    let (before, after) = sources.line_around(replaced);
    let head = &before[before.trim_end_matches(is_name_char).len()..];
    let rest = after.get(name.len()..).unwrap_or_default();
    let tail = &rest[..rest.len() - rest.trim_start_matches(is_name_char).len()];
    let line = sources.slice(definition);
    let code = line.split_once("//").map_or(line, |(code, _)| code);

    let message = without_guess(error.message()).to_owned();
    let error = if !head.is_empty() || !tail.is_empty() {
        error.reworded(message).help(format!(
            "`#define {name}` changed `{head}{name}{tail}`: outside parentheses, a define is \
             replaced even inside a word, so give it a name that is part of no other"
        ))
    } else if code.contains('=') || code.trim_end().ends_with(';') {
        let help = "a define's text is all the rest of its line, so it takes no `=` and no `;`";
        error.reworded(message).help(help)
    } else if code.len() < line.len() {
        error.help(
            "a define's text includes its comment, which hides the rest of any line that uses it; \
             put the comment on a line of its own",
        )
    } else {
        error
    };
    error.also(definition, format!("the define `{name}` is made here"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_habit_gets_its_advice() {
        super::HABITS.check_examples(&crate::eisenscript::LANGUAGE);
    }
}
