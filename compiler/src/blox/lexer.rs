//! The tokens, and the values of literals.

use logos::{Lexer, Logos, Skip};

use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{LexError, Parsed, Token, quoted};

/// The kinds of token. The parser tells one keyword or symbol from another by its text.
#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(error = LexError)]
#[logos(skip r"[ \t\n\x0b\x0c\u{a0}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
#[logos(skip(r"/\*", skip_nested_comment))]
pub(super) enum Lexeme {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Name,
    #[regex(
        "if|else|for|while|do|break|continue|switch|case|default|return|void|true|false|NULL|null",
        priority = 9
    )]
    #[regex(
        "int|float|char|bool|string|Create|Build|Rule|Join|Detach|Display|Frame|Structure|Set|Face",
        priority = 9
    )]
    #[regex("Convert|Red|Orange|Yellow|Green|Blue|Indigo|Violet", priority = 9)]
    Keyword,
    #[regex("[0-9]+", ends_number)]
    Int,
    #[regex(r"[0-9]+\.[0-9]*|\.[0-9]+", ends_number)]
    Float,
    #[token("'", |lexer| quoted(lexer, '\'', false))]
    Char,
    #[token("\"", |lexer| quoted(lexer, '"', false))]
    String,
    #[regex(r"[-+*/%^(){}\[\],.:;=<>!]|[-+*/%=!<>.]=|\+\+|--|&&|\|\|")]
    Symbol,
}

/// Skips the rest of a `/* */` comment, which may have others inside it.
fn skip_nested_comment(lexer: &mut Lexer<'_, Lexeme>) -> Result<Skip, LexError> {
    let rest = lexer.remainder().as_bytes();
    let mut at = 0;
    let mut depth = 1_usize;
    while depth > 0 {
        match rest.get(at..at + 2).ok_or(LexError::Unclosed("comment"))? {
            b"/*" => {
                depth += 1;
                at += 2;
            }
            b"*/" => {
                depth -= 1;
                at += 2;
            }
            _ => at += 1,
        }
    }
    lexer.bump(at);
    Ok(Skip)
}

/// Refuses a number that runs into a letter, such as `1e5`.
fn ends_number(lexer: &mut Lexer<'_, Lexeme>) -> Result<(), LexError> {
    let starts_name = |next: char| next.is_ascii_alphabetic() || next == '_';
    if lexer.remainder().starts_with(starts_name) {
        return Err(LexError::Other(
            "a letter cannot follow a number; Blox has no exponents or suffixes",
        ));
    }
    Ok(())
}

/// What a char or string literal stands for.
pub(super) fn unquoted(Token { text, span, .. }: Token<'_, Lexeme>) -> Parsed<String> {
    let mut chars = text[1..text.len() - 1].chars();
    let escape = |letter: char| match letter {
        'n' => Ok('\n'),
        't' => Ok('\t'),
        'r' => Ok('\r'),
        '0' => Ok('\0'),
        '\\' | '\'' | '"' => Ok(letter),
        _ => Err(Diagnostic::error(
            span,
            format!("`\\{}` is not an escape", letter.escape_debug()),
        )
        .help(r#"the escapes are \n \t \r \0 \\ \' and \""#)),
    };

    let mut value = String::new();
    while let Some(next) = chars.next() {
        if next != '\\' {
            value.push(next);
        } else if let Some(letter) = chars.next() {
            value.push(escape(letter)?);
        }
    }
    Ok(value)
}
