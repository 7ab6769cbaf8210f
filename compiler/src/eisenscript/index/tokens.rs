//! Classifies the tokens of a file as it is written, before any define is replaced.

use std::ops::Range;

use polyvm_vm::Span;

use crate::eisenscript::lexer::{Lexer, Token, decimal};
use crate::eisenscript::mapped_text::MappedText;
use crate::eisenscript::parentheses::is_identifier;
use crate::eisenscript::parser::{OPERATOR_WORDS, is_operator, is_reserved, token_len};
use crate::index::{Kind, symbol_kind};

/// The words that a colour follows.
const BEFORE_COLOR: [&str; 4] = ["color", "c", "blend", "background"];

pub(super) const DIRECTIVES: [&str; 7] = [
    "#define", "#input", "#let", "#include", "#shape", "#run", "#seed",
];

/// The tokens and comments of `text`, whose first byte is at `start`.
pub(super) fn tokens(text: &str, start: u32) -> Vec<(Span, Kind)> {
    let verbatim = MappedText::verbatim(text, start);
    let mut lexer = Lexer::new(&verbatim);
    let mut classifier = Classifier {
        text,
        start,
        tokens: Vec::new(),
        done: 0,
    };
    let mut previous = String::new();
    let mut is_in_setting = false;
    loop {
        let token = lexer.next();
        let next_start = token.as_ref().map_or(text.len(), |it| it.range.start);
        let passed = lexer.directives.partition_point(|&it| it < next_start);
        for line_start in lexer.directives.drain(..passed) {
            classifier.directive(line_start);
        }
        classifier.skip_to(next_start);
        let Some(token) = token else {
            return classifier.tokens;
        };

        classifier.token(&token, &previous, is_in_setting);
        is_in_setting = previous == "set";
        previous = token.word().into_owned();
    }
}

struct Classifier<'a> {
    text: &'a str,
    start: u32,
    tokens: Vec<(Span, Kind)>,
    /// How much of the text has been classified.
    done: usize,
}

impl Classifier<'_> {
    /// Gives this kind to the text from where the last token ended up to `end`, less its blanks.
    fn take(&mut self, end: usize, kind: Kind) {
        let Some(written) = self.text.get(self.done..end) else {
            return;
        };
        let from = end - written.trim_start().len();
        let to = self.done + written.trim_end().len();
        if from < to {
            let span = Span {
                start: self.start + from as u32,
                end: self.start + to as u32,
            };
            self.tokens.push((span, kind));
        }
        self.done = end;
    }

    /// Passes what the lexer has skipped.
    fn skip_to(&mut self, end: usize) {
        self.take(end, Kind::Comment);
    }

    /// Takes a token of the lexer, which follows the word `previous`. If that is the key of a
    /// `set`, it `is_value`.
    fn token(&mut self, token: &Token<'_>, previous: &str, is_value: bool) {
        let Range { start, end } = token.range;
        let word = token.word();
        let kind = if token.is_quoted {
            Kind::String
        } else if token.is_expression() || word.starts_with('[') {
            return self.expression(end);
        } else if matches!(token.number(), Ok(Some(_))) {
            Kind::Number
        } else if matches!(&*word, "{" | "}" | "*" | ">") {
            symbol_kind(&word)
        } else if previous == "set" {
            Kind::Field
        } else if is_value && !is_identifier(&word) || is_color(previous, &word) {
            Kind::Constant
        } else if is_reserved(&word) || is_operator(&word) {
            Kind::Keyword
        } else {
            // A primitive may have numbers in brackets, and a class.
            let written = &self.text[start..end];
            let name_len = written.find(['[', ':']).unwrap_or(written.len());
            self.take(start + name_len, Kind::Name);
            return self.expression(end);
        };
        self.take(end, kind);
    }

    /// Takes the line at `line_start`, which starts with `#`.
    fn directive(&mut self, line_start: usize) {
        let line = self.text[line_start..].lines().next().unwrap_or_default();
        let keyword = line.split([' ', '\t', '\u{a0}', '"']).next();
        // Any other line is a comment, unless it is a directive that is still being typed.
        let is_begun = DIRECTIVES.iter().any(|it| it.starts_with(line));
        if let Some(keyword) = keyword.filter(|it| is_begun || DIRECTIVES.contains(it)) {
            self.skip_to(line_start);
            self.take(line_start + keyword.len(), Kind::Keyword);
            self.expression(line_start + line.len());
        }
    }

    /// Takes the text up to `end` as the words of an expression.
    fn expression(&mut self, end: usize) {
        while let Some(rest) = self.text.get(self.done..end).map(str::trim_start)
            && !rest.is_empty()
        {
            let through = |open: &str, close: &str| {
                let inner = rest[open.len()..].find(close);
                inner.map_or(rest.len(), |len| open.len() + len + close.len())
            };
            let (len, kind) = match rest.as_bytes() {
                [b'/', b'/', ..] => (through("//", "\n"), Kind::Comment),
                [b'/', b'*', ..] => (through("/*", "*/"), Kind::Comment),
                [b'"', ..] => (through("\"", "\""), Kind::String),
                [b'#', ..] => (1 + token_len(&rest[1..]), Kind::Constant),
                _ => {
                    let (word, after) = rest.split_at(token_len(rest));
                    (word.len(), kind_in_expression(word, after))
                }
            };
            self.take(end - rest.len() + len, kind);
        }
    }
}

/// Whether `word` is a colour, given the word before it.
fn is_color(previous: &str, word: &str) -> bool {
    let is_one = || word == "random" || crate::eisenscript::colors::parse(word).is_ok();
    BEFORE_COLOR.contains(&previous) && is_one()
}

/// The kind of a `word` of an expression, which the text `after` follows.
fn kind_in_expression(word: &str, after: &str) -> Kind {
    if OPERATOR_WORDS.contains(&word) {
        Kind::Keyword
    } else if is_identifier(word) && after.starts_with('(') {
        Kind::Function
    } else if is_identifier(word) {
        Kind::Name
    } else if decimal(word).is_some() {
        Kind::Number
    } else {
        symbol_kind(word)
    }
}
