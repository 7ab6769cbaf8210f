//! The words that can be typed at a place.

use std::cmp::Reverse;

use hashbrown::HashSet;

use super::resolve::folded;
use super::{Analysis, Explanation};
use crate::index::{Cursor, Definition, DefinitionId, Kind, Offer};

/// All the words for a place. The editor narrows them down to those that match what is typed.
#[derive(Default)]
pub struct Completions {
    /// The likeliest come first.
    pub words: Vec<Completion>,
    /// Whether only these few can stand here, as after `->`, rather than any name or keyword.
    pub is_specific: bool,
}

pub struct Completion {
    pub word: String,
    pub kind: Kind,
    /// The offset from which the word replaces the text before the cursor.
    pub start: usize,
    pub explanations: Vec<Explanation>,
}

fn is_word_part(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Where `word` would start if it completed `typed`, whose last run of letters starts at `start`.
/// That is further back if `typed` ends in a longer part of a word such as `#define`.
fn start_of(word: &str, typed: &str, start: usize) -> usize {
    let ends = word.char_indices().map(|(at, c)| at + c.len_utf8());
    let longest = ends.rev().find(|&end| typed.ends_with(&word[..end]));
    start.min(typed.len() - longest.unwrap_or(0))
}

impl Analysis {
    /// The words that can be typed at `offset`, or can complete the word that ends there.
    pub fn completions(&self, offset: usize) -> Completions {
        let typed = &self.text[..self.text.floor_char_boundary(offset)];
        if self.is_in_text(typed.len()) {
            return Completions::default();
        }

        let before = typed.trim_end_matches(is_word_part);
        let visible = self.visible_at(before.len());
        let cursor = Cursor {
            before,
            visible: &visible,
        };
        let completer = self.index.completer.as_ref();
        let specific = completer.and_then(|complete| complete(&cursor));
        let is_specific = specific.is_some();
        let mut offers = specific.unwrap_or_else(|| {
            let built_ins = self.glossary.bare_words();
            let built_ins = built_ins.map(|(word, kind)| Offer::word(word, kind));
            let names = visible.iter().map(Offer::of);
            let synonyms = self.index.synonyms.iter().cloned();
            names.chain(synonyms).chain(built_ins).collect()
        });
        let mut seen = HashSet::new();
        offers.retain(|offer| seen.insert(offer.word.clone()));

        let words = offers.into_iter().map(|offer| Completion {
            start: start_of(&offer.word, typed, before.len()),
            explanations: self.explain(&offer.word, offer.kind, offer.meaning.as_ref()),
            kind: offer.kind,
            word: offer.word,
        });
        Completions {
            words: words.collect(),
            is_specific,
        }
    }

    /// Whether what is typed at `offset` goes into a comment or a string.
    fn is_in_text(&self, offset: usize) -> bool {
        let position = self.start + offset as u32;
        let begun = self.tokens.partition_point(|it| it.span.start < position);
        let Some(token) = self.tokens[..begun].last() else {
            return false;
        };
        let range = self.range(token.span);
        let written = &self.text[range.clone()];
        let is_open = match token.kind {
            Kind::Comment => !written.ends_with("*/"),
            Kind::String => written.len() == 1 || !written.ends_with(['"', '\'']),
            _ => return false,
        };
        offset < range.end || is_open && !self.text[range.end..offset].contains('\n')
    }

    /// The definitions in scope at `offset`, the innermost first, without those that are hidden.
    fn visible_at(&self, offset: usize) -> Vec<(DefinitionId, &Definition)> {
        let position = (self.start + offset as u32).min(self.end_of_open_block());
        let definitions = self.index.definitions.iter().enumerate();
        let mut visible: Vec<_> = definitions
            .filter(|(_, definition)| definition.is_visible_at(position))
            .map(|(at, definition)| (DefinitionId(at), definition))
            .collect();
        visible.sort_by_key(|(_, definition)| Reverse(definition.scope));
        let mut seen = HashSet::new();
        visible.retain(|(_, definition)| seen.insert(folded(&self.index, &definition.name)));
        visible
    }

    /// The end of the last token, if a `{` is still open there. To the parser the block ends with
    /// that token, but what is typed further on is in the block too.
    fn end_of_open_block(&self) -> u32 {
        let mut depth = 0_usize;
        let mut end = u32::MAX;
        for token in self.tokens.iter().filter(|it| it.kind != Kind::Comment) {
            if token.kind == Kind::Punctuation {
                match &self.text[self.range(token.span)] {
                    "{" => depth += 1,
                    "}" => depth = depth.saturating_sub(1),
                    _ => {}
                }
            }
            end = token.span.end;
        }
        if depth > 0 { end } else { u32::MAX }
    }
}
