//! Parses a label's notation for primes, subscripts and Greek letters.
//!
//! `[alpha]'_{12}` is α′ with the subscript 12. A subscript without braces runs to the next space,
//! `[quote]` is a double quote, and a backslash makes the next character literal.

use polyvm_runtime::geoscript::{Label, greek_letter};

pub(super) const PRIME: char = '′';

/// The font size of a subscript, relative to that of its label.
pub(super) const SUBSCRIPT_SCALE: f64 = 0.7;

/// How far the baseline is below a label's centre, in ems: half the height of a capital.
pub(super) const BASELINE_DROP: f64 = 0.36;

/// How far a subscript is below the baseline, in ems.
pub(super) const SUBSCRIPT_DROP: f64 = 0.22;

/// A label, as the characters to show.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct LabelText {
    /// Each character, with whether it is part of a subscript.
    letters: Vec<(char, bool)>,
    /// The TeX that the script gave for it, if it is a raw label.
    pub raw: Option<String>,
}

impl LabelText {
    pub fn new(label: &Label) -> Self {
        match label {
            Label::Raw(tex) => Self {
                raw: Some(tex.clone()),
                ..Self::plain(tex)
            },
            Label::Name(name) if name.starts_with(char::is_alphabetic) => Self::of_name(name),
            _ => Self::parse(label.written()),
        }
    }

    /// In a name, a Greek letter needs no brackets, and a number needs no `_` to be a subscript.
    fn of_name(name: &str) -> Self {
        let (head, rest) = name.split_at(
            name.find(|c: char| !c.is_alphabetic())
                .unwrap_or(name.len()),
        );
        let head = greek_letter(head).map_or(head.to_owned(), String::from);
        let primes = "'".repeat(rest.matches('\'').count());
        Self::parse(&format!("{head}{primes}_{}", rest.replace(['\'', '_'], "")))
    }

    /// Whether it starts with a digit, as `5 cm` does.
    pub fn is_measure(&self) -> bool {
        self.letters
            .first()
            .is_some_and(|letter| letter.0.is_ascii_digit())
    }

    /// Text that has no notation in it.
    fn plain(text: &str) -> Self {
        let letters = text
            .chars()
            .map(|c| (if c.is_control() { ' ' } else { c }, false))
            .collect();
        Self { letters, raw: None }
    }

    fn parse(mut rest: &str) -> Self {
        let mut letters = Vec::new();
        // Within a subscript, this is the character that will end it.
        let mut subscript_end = None;

        while let Some(next) = take_char(&mut rest) {
            let letter = match next {
                '[' => take_named_letter(&mut rest).unwrap_or(next),
                '\\' => take_char(&mut rest).unwrap_or(next),
                '\'' => PRIME,
                '_' if subscript_end.is_none() => {
                    subscript_end = Some(' ');
                    if let Some(inside) = rest.strip_prefix('{') {
                        subscript_end = Some('}');
                        rest = inside;
                    }
                    continue;
                }
                _ if subscript_end == Some(next) => {
                    subscript_end = None;
                    continue;
                }
                _ => next,
            };

            // XML forbids most of these characters, even when they are escaped.
            let is_unprintable = letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
            let letter = if is_unprintable { ' ' } else { letter };
            letters.push((letter, subscript_end.is_some()));
        }
        Self { letters, raw: None }
    }

    /// The text in alternating runs, each with whether it is a subscript.
    pub fn runs(&self) -> impl Iterator<Item = (String, bool)> {
        self.letters
            .chunk_by(|a, b| a.1 == b.1)
            .map(|run| (run.iter().map(|letter| letter.0).collect(), run[0].1))
    }

    /// An estimate of its width, in ems.
    pub fn width(&self) -> f64 {
        let width_of = |&(letter, is_subscript): &(char, bool)| {
            let scale = if is_subscript { SUBSCRIPT_SCALE } else { 1.0 };
            advance_width(letter) * scale
        };
        self.letters.iter().map(width_of).sum()
    }
}

/// Roughly a character's width in a serif font, in ems. The viewer chooses the actual font.
fn advance_width(letter: char) -> f64 {
    match letter {
        PRIME | ' ' | '.' | 'i' | 'j' | 'l' | 'I' | '°' => 0.38,
        'M' | 'W' | 'm' | 'w' => 0.95,
        _ if letter.is_uppercase() => 0.74,
        _ => 0.58,
    }
}

fn take_char(text: &mut &str) -> Option<char> {
    let first = text.chars().next()?;
    *text = &text[first.len_utf8()..];
    Some(first)
}

/// Takes a name and its closing bracket, such as `alpha]`, if it names a character.
fn take_named_letter(text: &mut &str) -> Option<char> {
    let (name, rest) = text.split_once(']')?;
    let letter = match name {
        "quote" => '"',
        _ => greek_letter(name)?,
    };
    *text = rest;
    Some(letter)
}
