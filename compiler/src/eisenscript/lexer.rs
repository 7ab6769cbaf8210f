//! The lexer.
//!
//! In EisenScript a comment does not end a token, so `bo/* */x` is `box`, and comment markers act
//! even inside other comments. No regular expression describes such tokens. So `logos` finds
//! *fragments*, and a small state machine joins them.

use std::borrow::Cow;
use std::ops::Range;

use logos::Logos;
use polyvm_vm::Span;

use super::mapped_text::MappedText;
use super::mistakes::MAX_ERRORS;
use super::parentheses::expression_len;
use crate::syntax::diagnostic::Diagnostic;

/// A run of characters that the state machine treats as one.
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
    #[token("(")]
    Parenthesis,
    #[token("\"")]
    Quote,
    #[regex(r#"[^ \t\x0b\x0c\u{a0}\n#{}*>\[("/]+"#)]
    #[token("/")]
    Text,
}

/// A word, a number, a symbol, or a whole expression in parentheses. Tokens have no kind: the
/// parser decides what each must be.
#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    /// As written, without comments and quotes.
    pub text: Cow<'a, str>,
    pub span: Span,
    /// Where it is in the preprocessed text.
    pub range: Range<usize>,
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

    /// Whether this is the keyword or symbol `word`, in any letter case.
    #[inline]
    pub fn is(&self, word: &str) -> bool {
        !self.is_quoted && self.text.eq_ignore_ascii_case(word)
    }

    #[inline]
    pub fn is_expression(&self) -> bool {
        !self.is_quoted && self.text.starts_with('(')
    }

    #[inline]
    pub fn starts_like_number(&self) -> bool {
        let first = self.text.as_bytes().first();
        !self.is_quoted && matches!(first, Some(b'0'..=b'9' | b'+' | b'-' | b'.'))
    }

    pub fn integer(&self) -> Option<i32> {
        self.text.parse().ok().filter(|_| !self.is_quoted)
    }

    /// The value, if this is a number; an error, if it only starts like one.
    #[inline]
    pub fn number(&self) -> Result<Option<f64>, Diagnostic> {
        if !self.starts_like_number() {
            return Ok(None);
        }
        match decimal(&self.text) {
            Some(value) => Ok(Some(value)),
            None => self.fraction(),
        }
    }

    /// Reads a token that starts like a number but is not a decimal, such as `1/3`.
    fn fraction(&self) -> Result<Option<f64>, Diagnostic> {
        let halves = self.text.split_once('/');
        match halves.and_then(|(above, below)| decimal(above).zip(decimal(below))) {
            Some((_, 0.0)) => Err(Diagnostic::error(
                self.span,
                "a fraction cannot have 0 below the line",
            )),
            Some((numerator, denominator)) => Ok(Some(numerator / denominator)),
            // A name may start with a dot.
            None if self.text.starts_with('.') => Ok(None),
            None => {
                let message = format!("`{}` starts like a number but is not one", self.text);
                let error = Diagnostic::error(self.span, message);
                Err(error.help("numbers look like 3, -0.5, 2e-3 or 1/3"))
            }
        }
    }
}

/// A finite number with no fraction bar.
pub(super) fn decimal(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

pub(super) struct Lexer<'a> {
    input: &'a MappedText,
    fragments: logos::Lexer<'a, Fragment>,
    in_line_comment: bool,
    pub in_block_comment: bool,
    /// A brace, operator or expression that ended the last token and is the next.
    pending: Option<Range<usize>>,
    /// Where each line starts that has been passed as a directive, and is not in a block comment.
    pub directives: Vec<usize>,
    /// Each error that the parser has yet to take, with the text that it spoils.
    pub errors: Vec<(Diagnostic, Span)>,
    error_count: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(input: &'a MappedText) -> Self {
        let fragments = Fragment::lexer(&input.text);
        Self {
            input,
            fragments,
            in_line_comment: false,
            in_block_comment: false,
            pending: None,
            directives: Vec::new(),
            errors: Vec::new(),
            error_count: 0,
        }
    }

    /// The token that is exactly this range of the input.
    fn token(&self, range: Range<usize>) -> Token<'a> {
        Token {
            text: self.input.text[range.clone()].into(),
            span: self.input.span(range.clone()),
            range,
            is_quoted: false,
        }
    }

    /// Records `error` about the mark just taken, which nothing closes. Takes the text up to the
    /// next brace, comment or line end, and returns the range from the mark to there.
    #[cold]
    fn unclosed(&mut self, error: Diagnostic) -> Range<usize> {
        let rest = self.fragments.remainder();
        let line = &rest[..rest.find(['\n', '{', '}']).unwrap_or(rest.len())];
        self.error_count += 1;
        // Each search for a closing mark may read all the rest, so there must not be many.
        self.fragments.bump(match self.error_count {
            MAX_ERRORS => rest.len(),
            _ => line.find("//").unwrap_or(line.len()),
        });
        let range = self.fragments.span();
        self.errors.push((error, self.input.span(range.clone())));
        range
    }

    /// Takes the text up to and including `close`, and returns the range from the opening mark to
    /// there.
    fn until(&mut self, close: char) -> Range<usize> {
        let opening = self.fragments.span();
        let Some(length) = self.fragments.remainder().find(close) else {
            let message = format!(
                "this `{}` is never closed by `{close}`",
                self.fragments.slice()
            );
            let error = Diagnostic::error(self.input.span(opening), message);
            return self.unclosed(error.unfinished(close == ']'));
        };
        self.fragments.bump(length + 1);
        self.fragments.span()
    }

    /// Takes the text up to and including the `)` that closes the `(` just taken, and returns the
    /// range of it all.
    fn expression(&mut self) -> Range<usize> {
        let opening = self.fragments.span();
        let rest = &self.input.text[opening.start..];
        let Some(len) = expression_len(rest) else {
            let has_comment = rest.lines().next().is_some_and(|line| line.contains("//"));
            let help = if has_comment {
                "`//` starts a comment; to divide and round down, write `floor(a / b)`"
            } else {
                "an expression ends on its line"
            };
            let span = self.input.span(opening);
            let error = Diagnostic::error(span, "this `(` is never closed by `)`");
            return self.unclosed(error.help(help));
        };
        self.fragments.bump(len - 1);
        self.fragments.span()
    }

    /// The next token, or `None` at the end of the input.
    #[inline]
    pub fn next(&mut self) -> Option<Token<'a>> {
        match self.pending.take().or_else(|| self.plain_token()) {
            Some(range) => Some(self.token(range)),
            None => self.join_fragments(),
        }
    }

    /// The fast path. Nearly every token is a brace, or a word or number with a blank after it, and
    /// those need no joining. Consumes nothing if the next token is of any other form.
    #[inline]
    fn plain_token(&mut self) -> Option<Range<usize>> {
        if self.in_line_comment || self.in_block_comment {
            return None;
        }

        let rest = self.fragments.remainder().as_bytes();
        let is_blank = |byte: u8| matches!(byte, b' ' | b'\n' | b'\t');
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
        let end = self.fragments.span().end;
        Some(end - len..end)
    }

    /// The slow path: joins fragments into a token, leaving out comments and quotes.
    fn join_fragments(&mut self) -> Option<Token<'a>> {
        let source: &'a str = &self.input.text;
        let mut text = Cow::Borrowed("");
        // The range of the input that the token covers, once it has begun.
        let mut extent: Option<Range<usize>> = None;
        let mut is_quoted = false;

        while let Some(fragment) = self.fragments.next() {
            let fragment = fragment.unwrap_or(Fragment::Text);
            let mut range = self.fragments.span();
            if self.track_comments(fragment, range.start) {
                continue;
            }

            let is_own_token = match fragment {
                Fragment::Brace => true,
                // The parentheses in a word such as `image:a(1).png` open nothing.
                Fragment::Parenthesis if !text.contains(':') => {
                    range = self.expression();
                    true
                }
                // `3*{` and `md 2>leaf` are read as if they had their blanks.
                Fragment::Operator => {
                    text.bytes().all(|byte| byte.is_ascii_digit())
                        && (extent.is_some() || &source[range.clone()] == ">")
                }
                _ => false,
            };
            if is_own_token {
                if extent.is_none() {
                    return Some(self.token(range));
                }
                self.pending = Some(range);
                break;
            }

            match fragment {
                Fragment::Blank | Fragment::LineEnd if extent.is_none() => continue,
                Fragment::Blank | Fragment::LineEnd => break,
                Fragment::Bracket => {
                    range = self.until(']');
                    text += &source[range.clone()];
                }
                Fragment::Quote => {
                    range = self.until('"');
                    text += source[range.clone()].trim_matches('"');
                    is_quoted = true;
                }
                _ => text += &source[range.clone()],
            }
            let start = extent.map_or(range.start, |extent| extent.start);
            extent = Some(start..range.end);

            // A closing bracket ends the token.
            if fragment == Fragment::Bracket {
                break;
            }
        }

        extent.map(|extent| Token {
            text,
            span: self.input.span(extent.clone()),
            range: extent,
            is_quoted,
        })
    }

    /// Notes any comment that the fragment at `offset` opens or closes. Returns whether the
    /// fragment is part of a comment.
    fn track_comments(&mut self, fragment: Fragment, offset: usize) -> bool {
        let starts_line = || offset == 0 || self.input.text[..offset].ends_with('\n');
        match fragment {
            Fragment::LineComment => self.in_line_comment = true,
            // The preprocessor leaves its directives in the text.
            Fragment::Hash if starts_line() => {
                self.in_line_comment = true;
                if !self.in_block_comment {
                    self.directives.push(offset);
                }
            }
            Fragment::LineEnd => self.in_line_comment = false,
            Fragment::OpenComment => self.in_block_comment = true,
            Fragment::CloseComment => self.in_block_comment = false,
            _ => {}
        }
        self.in_line_comment || self.in_block_comment || fragment == Fragment::CloseComment
    }
}
