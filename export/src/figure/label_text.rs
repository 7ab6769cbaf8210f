//! Reads a label's notation for primes, subscripts and Greek letters.

use polyvm_runtime::geoscript::{Label, greek_letter};

pub(super) const PRIME: char = '′';

/// A label, as the characters to show. Each says whether it is part of a subscript.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Lettering {
    pub letters: Vec<(char, bool)>,
    /// The TeX that the script gave for it.
    pub raw: Option<String>,
}

impl Lettering {
    pub fn plain(text: &str) -> Self {
        Self {
            letters: text
                .chars()
                .map(|c| (if c.is_control() { ' ' } else { c }, false))
                .collect(),
            raw: None,
        }
    }

    pub fn of(label: &Label) -> Self {
        match label {
            Label::Raw(tex) => Self {
                raw: Some(tex.clone()),
                ..Self::plain(tex)
            },
            Label::Text(text) => Self::parse(text),
            Label::Name(name) => {
                let (letter, rest) = name.split_at(name.find(['\'', '_']).unwrap_or(name.len()));
                Self::parse(
                    &greek_letter(letter)
                        .map_or_else(|| name.clone(), |letter| format!("{letter}{rest}")),
                )
            }
        }
    }

    fn parse(mut text: &str) -> Self {
        // The character that will end the subscript, while there is one.
        let (mut letters, mut subscript_end) = (Vec::new(), None);
        while let Some(first) = text.chars().next() {
            text = &text[first.len_utf8()..];
            let named = text.split_once(']').filter(|_| first == '[');
            let named = named.and_then(|(name, rest)| {
                Some((
                    greek_letter(name).or((name == "quote").then_some('"'))?,
                    rest,
                ))
            });
            let letter = match (first, named) {
                (_, Some((letter, rest))) => {
                    text = rest;
                    letter
                }
                ('\\', _) if !text.is_empty() => {
                    let protected = text.chars().next().unwrap_or(first);
                    text = &text[protected.len_utf8()..];
                    protected
                }
                ('_', _) if subscript_end.is_none() => {
                    (subscript_end, text) = text
                        .strip_prefix('{')
                        .map_or((Some(' '), text), |rest| (Some('}'), rest));
                    continue;
                }
                _ if subscript_end == Some(first) => {
                    subscript_end = None;
                    continue;
                }
                ('\'', _) => PRIME,
                _ => first,
            };
            letters.push((
                if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') {
                    ' '
                } else {
                    letter
                },
                subscript_end.is_some(),
            ));
        }
        Self { letters, raw: None }
    }

    /// The stretches that are all subscript or all not.
    pub fn runs(&self) -> impl Iterator<Item = (String, bool)> {
        self.letters
            .chunk_by(|a, b| a.1 == b.1)
            .map(|run| (run.iter().map(|letter| letter.0).collect(), run[0].1))
    }

    /// About how wide it is, in ems.
    pub fn width(&self) -> f64 {
        let advance = |letter: char| match letter {
            PRIME | ' ' | '.' | 'i' | 'j' | 'l' | 'I' | '°' => 0.38,
            'M' | 'W' | 'm' | 'w' => 0.95,
            _ if letter.is_uppercase() => 0.74,
            _ => 0.58,
        };
        self.letters
            .iter()
            .map(|&(letter, is_low)| advance(letter) * if is_low { 0.7 } else { 1.0 })
            .sum()
    }
}
