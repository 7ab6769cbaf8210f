//! What the lexers share: their errors, and the reading of comments and quoted literals.

use logos::Logos;
use polyvm_vm::Span;

use crate::syntax::diagnostic::Diagnostic;

/// Why some text is not a token.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum LexError {
    /// No token starts with this character.
    #[default]
    Character,
    /// The named thing, such as a "comment", has no end. More input could give it one.
    Unclosed(&'static str),
    /// Any other error, with its message.
    Other(&'static str),
}

/// Skips a `/* */` comment whose opening has been read.
pub(crate) fn skip_comment<'a, K>(lexer: &mut logos::Lexer<'a, K>) -> Result<logos::Skip, LexError>
where
    K: Logos<'a, Source = str>,
{
    let Some(len) = lexer.remainder().find("*/") else {
        return Err(LexError::Unclosed("comment"));
    };
    lexer.bump(len + "*/".len());
    Ok(logos::Skip)
}

/// Takes the rest of a literal whose opening `quote` has been read. A backslash protects the
/// character after it.
pub(crate) fn quoted<'a, K>(
    lexer: &mut logos::Lexer<'a, K>,
    quote: char,
    may_span_lines: bool,
) -> Result<(), LexError>
where
    K: Logos<'a, Source = str>,
{
    let mut chars = lexer.remainder().char_indices();
    loop {
        match chars.next() {
            Some((at, c)) if c == quote => break lexer.bump(at + 1),
            Some((_, '\\')) => _ = chars.next(),
            next @ (Some((_, '\n')) | None) if !may_span_lines => {
                // The rest of the line was meant as text, so it must not be read as tokens.
                lexer.bump(next.map_or(lexer.remainder().len(), |(at, _)| at));
                return Err(LexError::Other("this quote is not closed on its line"));
            }
            Some(_) => {}
            None => return Err(LexError::Unclosed("string")),
        }
    }
    Ok(())
}

/// The diagnostic for a lexer's error. `rest` is the text from the start of `span` on.
pub(super) fn describe(error: &LexError, rest: &str, span: Span) -> Diagnostic {
    match *error {
        LexError::Character => {
            let character = rest.chars().next().unwrap_or_default();
            let span = Span {
                end: span.start + character.len_utf8() as u32,
                ..span
            };
            let shown = if character.is_ascii_graphic() {
                character.to_string()
            } else {
                character.escape_debug().to_string()
            };
            Diagnostic::error(span, format!("the character `{shown}` has no meaning here"))
        }
        LexError::Unclosed(what) => {
            Diagnostic::error(span, format!("this {what} is never closed")).unfinished(true)
        }
        LexError::Other(message) => Diagnostic::error(span, message),
    }
}
