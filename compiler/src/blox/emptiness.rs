//! Explains why a script has no result.

use logos::Logos;
use polyvm_vm::Span;

use super::check::PRINTS;
use super::lexer::Lexeme;
use crate::syntax::diagnostic::Diagnostic;

/// The warning for a whole script, `text`, that neither displays nor prints anything. It has no
/// place.
pub(super) fn warning(text: &str) -> Option<Diagnostic> {
    let shows = |word: &str| ["Display", "Convert"].contains(&word) || PRINTS.contains(&word);
    let mut tokens = Lexeme::lexer(text).spanned();
    if tokens.any(|(_, range)| shows(&text[range])) {
        return None;
    }
    let warning = Diagnostic::empty_model(Span::default(), "the script has no `Display`");
    Some(warning.help("only what is displayed is written: add `Display(s);` for a structure `s`"))
}
