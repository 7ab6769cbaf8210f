//! Simplex's tokens, and the escapes in its strings.

use logos::{Lexer, Logos};
use polyvm_vm::Span;

use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{LexError, Parsed, quoted, skip_comment};

/// The kind of a token. The parser tells keywords and symbols apart by their text.
#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(error = LexError, extras = Strings)]
#[logos(skip r"[ \t\n\x0c\u{a0}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
#[logos(skip(r"/\*", skip_comment))]
pub(super) enum Lexeme {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Name,
    #[regex(
        "let|var|fun|meth|data|produce|import|as|\
         if|elif|else|for|in|while|lambda|and|or|not|true|false",
        priority = 9
    )]
    Keyword,
    #[regex("[0-9]+")]
    Int,
    #[regex(r"[0-9]+(\.[0-9]*([eE][+-]?[0-9]+)?|[eE][+-]?[0-9]+)")]
    Float,
    #[token("\"", string)]
    String,
    #[regex(r"[-+*/%^(){}\[\],.:;=<>#]|->|::|:=|==|!=|<=|>=")]
    Symbol,
}

/// How to read a string that does not end on its line.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Strings {
    /// It ends at the next quote, as the language says.
    #[default]
    SpanLines,
    /// In a file with errors, it has more likely lost its quote. Reading on would turn all the
    /// later strings into code, and the code between them into strings.
    MayLackQuote,
}

/// Takes the rest of a string whose opening quote has been read.
fn string(lexer: &mut Lexer<'_, Lexeme>) -> Result<(), LexError> {
    if lexer.extras == Strings::MayLackQuote && lacks_quote(lexer.clone()) {
        lexer.bump(first_line(lexer.remainder()).len());
        return Err(LexError::Other("this string is never closed"));
    }
    quoted(lexer, '"', true)
}

/// Whether the string has no end, or ends on a later line at a quote that seems to open another.
fn lacks_quote(mut lexer: Lexer<'_, Lexeme>) -> bool {
    if quoted(&mut lexer, '"', true).is_err() {
        return true;
    }
    lexer.slice().contains('\n') && first_line(lexer.remainder()).matches('"').count() % 2 == 1
}

fn first_line(text: &str) -> &str {
    text.lines().next().unwrap_or_default()
}

/// The value of a string literal, which is given with its quotes and is at `start` in the source.
pub(super) fn unescape(literal: &str, start: u32) -> Parsed<String> {
    // The text is gathered as UTF-16, since two `\u` escapes may be the halves of one character.
    let mut units = Vec::new();
    let mut chars = literal[1..literal.len() - 1].char_indices();
    while let Some((offset, c)) = chars.next() {
        if c == '\\' {
            let mut rest = chars.by_ref().map(|(_, c)| c);
            let unit = escape(&mut rest).ok_or_else(|| bad_escape(start + 1 + offset as u32))?;
            units.push(unit);
        } else {
            units.extend_from_slice(c.encode_utf16(&mut [0; 2]));
        }
    }
    Ok(String::from_utf16_lossy(&units))
}

/// Reads what follows a backslash, and returns the UTF-16 code unit that it stands for.
fn escape(chars: &mut impl Iterator<Item = char>) -> Option<u16> {
    let escaped = match chars.next()? {
        c @ ('"' | '\\' | '/') => c,
        'b' => '\x08',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'u' => {
            let mut unit = 0;
            for _ in 0..4 {
                unit = unit * 16 + chars.next()?.to_digit(16)?;
            }
            return Some(unit as u16);
        }
        _ => return None,
    };
    Some(escaped as u16)
}

/// The error for the backslash at `start` and the character after it.
fn bad_escape(start: u32) -> Diagnostic {
    let span = Span {
        start,
        end: start + 2,
    };
    Diagnostic::error(span, "this is not an escape")
        .help(r#"the escapes are \" \\ \/ \b \f \n \r \t and \uXXXX"#)
}
