//! Tokens. Comments do not end a token and their markers act even inside other comments, so `logos` finds the
//! fragments and a small state machine joins them.

use std::borrow::Cow;
use std::ops::Range;

use logos::Logos;
use polyvm_vm::Span;

use super::preprocess::Mapped;
use crate::syntax::diagnostic::Diagnostic;

#[derive(Logos, Clone, Copy, PartialEq)]
enum Fragment {
    #[token("//")]
    LineComment,
    #[token("/*")]
    OpenComment,
    #[token("*/")]
    CloseComment,
    #[token("\n")]
    LineEnd,
    #[regex(r"[ \t\x0b\x0c\u{a0}]+")]
    Blank,
    #[token("#")]
    Hash,
    #[regex(r"[{}]")]
    Brace,
    #[regex(r"[*>]")]
    Operator,
    #[token("[")]
    Bracket,
    #[token("\"")]
    Quote,
    #[regex(r#"[^ \t\x0b\x0c\u{a0}\n#{}*>\["/]+"#)]
    #[token("/")]
    Text,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    /// As written, less comments and quotes.
    pub text: Cow<'a, str>,
    pub span: Span,
    pub is_quoted: bool,
}

impl Token<'_> {
    /// The text in lower case, unless it was quoted.
    pub fn word(&self) -> Cow<'_, str> {
        let is_lower = self.is_quoted
            || self
                .text
                .bytes()
                .all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase());
        if is_lower {
            Cow::Borrowed(&self.text)
        } else {
            self.text.to_lowercase().into()
        }
    }

    #[inline]
    pub fn is(&self, word: &str) -> bool {
        !self.is_quoted && self.text.eq_ignore_ascii_case(word)
    }

    pub fn integer(&self) -> Option<i32> {
        self.text.parse().ok().filter(|_| !self.is_quoted)
    }

    /// The value, if this is a number; an error, if it only starts like one.
    #[inline]
    pub fn number(&self) -> Result<Option<f64>, Diagnostic> {
        if self.is_quoted
            || !matches!(
                self.text.as_bytes().first(),
                Some(b'0'..=b'9' | b'+' | b'-' | b'.')
            )
        {
            return Ok(None);
        }
        decimal(&self.text).map_or_else(|| self.fraction(), |value| Ok(Some(value)))
    }

    fn fraction(&self) -> Result<Option<f64>, Diagnostic> {
        match self
            .text
            .split_once('/')
            .and_then(|(above, below)| decimal(above).zip(decimal(below)))
        {
            Some((_, 0.0)) => Err(Diagnostic::error(
                self.span,
                "a fraction cannot have 0 below the line",
            )),
            Some((above, below)) => Ok(Some(above / below)),
            None if self.text.starts_with('.') => Ok(None),
            None => Err(Diagnostic::error(
                self.span,
                format!("`{}` starts like a number but is not one", self.text),
            )
            .help("numbers look like 3, -0.5, 2e-3 or 1/3")),
        }
    }
}

/// A finite number with no fraction bar.
pub(super) fn decimal(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

pub(super) struct Lexer<'a> {
    input: &'a Mapped,
    fragments: logos::Lexer<'a, Fragment>,
    in_line_comment: bool,
    pub in_block_comment: bool,
    /// A brace or operator that ended the last token and is the next.
    pending: Option<Range<usize>>,
}

impl<'a> Lexer<'a> {
    pub fn new(input: &'a Mapped) -> Self {
        let fragments = Fragment::lexer(&input.text);
        Self {
            input,
            fragments,
            in_line_comment: false,
            in_block_comment: false,
            pending: None,
        }
    }

    fn token(&self, range: Range<usize>) -> Token<'a> {
        Token {
            text: self.input.text[range.clone()].into(),
            span: self.input.span(range),
            is_quoted: false,
        }
    }

    /// Takes the text up to and including `close`, and returns the range from the opening mark to there.
    fn until(&mut self, close: char) -> Result<Range<usize>, Diagnostic> {
        let opening = self.fragments.span();
        let Some(length) = self.fragments.remainder().find(close) else {
            let message = format!(
                "this `{}` is never closed by `{close}`",
                self.fragments.slice()
            );
            return Err(
                Diagnostic::error(self.input.span(opening), message).unfinished(close == ']')
            );
        };
        self.fragments.bump(length + 1);
        Ok(self.fragments.span())
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<Token<'a>>, Diagnostic> {
        match self.pending.take().or_else(|| self.plain_token()) {
            Some(range) => Ok(Some(self.token(range))),
            None => self.join_fragments(),
        }
    }

    /// Nearly every token is a brace, or a word or number with a blank after it. Those need no joining.
    #[inline]
    fn plain_token(&mut self) -> Option<Range<usize>> {
        if self.in_line_comment || self.in_block_comment {
            return None;
        }
        let (rest, is_blank) = (self.fragments.remainder().as_bytes(), |byte: u8| {
            matches!(byte, b' ' | b'\n' | b'\t')
        });
        let start = rest.iter().position(|&byte| !is_blank(byte))?;
        let is_plain =
            |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'_');
        let len = match rest[start] {
            b'{' | b'}' => 1,
            _ => rest[start..]
                .iter()
                .position(|byte| !is_plain(byte))
                .filter(|&len| is_blank(rest[start + len]))?,
        };
        self.fragments.bump(start + len);
        Some(self.fragments.span().end - len..self.fragments.span().end)
    }

    fn join_fragments(&mut self) -> Result<Option<Token<'a>>, Diagnostic> {
        let all: &'a str = &self.input.text;
        let (mut text, mut extent, mut is_quoted) =
            (Cow::Borrowed(""), None::<Range<usize>>, false);
        while let Some(fragment) = self.fragments.next() {
            let (fragment, mut range) = (fragment.unwrap_or(Fragment::Text), self.fragments.span());
            match fragment {
                Fragment::LineComment => self.in_line_comment = true,
                Fragment::Hash if range.start == 0 || all[..range.start].ends_with('\n') => {
                    self.in_line_comment = true
                }
                Fragment::LineEnd => self.in_line_comment = false,
                Fragment::OpenComment => self.in_block_comment = true,
                Fragment::CloseComment => self.in_block_comment = false,
                _ => {}
            }
            if self.in_line_comment || self.in_block_comment || fragment == Fragment::CloseComment {
                continue;
            }
            // `3*{` and `md 2>leaf` are read as if they had their blanks.
            let splits = || {
                text.bytes().all(|byte| byte.is_ascii_digit())
                    && (extent.is_some() || &all[range.clone()] == ">")
            };
            match fragment {
                Fragment::Blank | Fragment::LineEnd if extent.is_none() => continue,
                Fragment::Blank | Fragment::LineEnd => break,
                Fragment::Brace | Fragment::Operator if fragment == Fragment::Brace || splits() => {
                    if extent.is_none() {
                        return Ok(Some(self.token(range)));
                    }
                    self.pending = Some(range);
                    break;
                }
                Fragment::Bracket => range = self.until(']')?,
                Fragment::Quote => (range, is_quoted) = (self.until('"')?, true),
                _ => {}
            }
            let piece = if fragment == Fragment::Quote {
                range.start + 1..range.end - 1
            } else {
                range.clone()
            };
            text += &all[piece];
            extent = Some(extent.map_or(range.start, |extent| extent.start)..range.end);
            if fragment == Fragment::Bracket {
                break;
            }
        }
        Ok(extent.map(|extent| Token {
            text,
            span: self.input.span(extent),
            is_quoted,
        }))
    }
}
