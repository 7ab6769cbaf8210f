//! Classifies the tokens of a language whose lexer is made by `logos`.

use std::ops::Range;

use logos::Logos;
use polyvm_vm::Span;

use super::Kind;
use crate::syntax::tokens::LexError;

/// The tokens and comments of `text`, whose first byte is at `start`. `kind_of` classifies a token,
/// given its text.
pub(crate) fn lex<'a, K>(
    text: &'a str,
    start: u32,
    kind_of: impl Fn(K, &str) -> Kind,
) -> Vec<(Span, Kind)>
where
    K: Logos<'a, Source = str, Error = LexError, Extras: Default>,
{
    let mut tokens = Vec::new();
    let mut push = |range: Range<usize>, kind| {
        let written = &text[range.clone()];
        let from = range.end - written.trim_start().len();
        let to = range.start + written.trim_end().len();
        if from < to {
            let span = Span {
                start: start + from as u32,
                end: start + to as u32,
            };
            tokens.push((span, kind));
        }
    };

    let mut done = 0;
    for (lexeme, mut range) in K::lexer(text).spanned() {
        // A lexer skips nothing but blanks and comments.
        push(done..range.start, Kind::Comment);

        let written = &text[range.clone()];
        if matches!(lexeme, Err(LexError::Unclosed(_))) {
            range.end = text.len();
        }
        let kind = match lexeme {
            Ok(lexeme) => kind_of(lexeme, written),
            Err(LexError::Character) => Kind::Punctuation,
            Err(_) if written.starts_with(['"', '\'']) => Kind::String,
            Err(LexError::Unclosed(_)) => Kind::Comment,
            Err(LexError::Other(_)) => Kind::Punctuation,
        };
        done = range.end;
        push(range, kind);
        if done == text.len() {
            break;
        }
    }
    push(done..text.len(), Kind::Comment);
    tokens
}

/// Tells brackets and separators from operators.
pub(crate) fn symbol_kind(symbol: &str) -> Kind {
    match symbol {
        "(" | ")" | "[" | "]" | "{" | "}" | "," | ";" | ":" | "." | "::" => Kind::Punctuation,
        _ => Kind::Operator,
    }
}
