//! Gives each token of a file its meaning, by merging the index's references into its tokens.
//!
//! A reference may cover only part of a word. In GeoScript, the token `AB` has one reference to `A`
//! and one to `B`, and becomes two tokens.

use std::borrow::Cow;

use hashbrown::HashMap;
use polyvm_vm::Span;

use super::glossary::Glossary;
use crate::index::{DefinitionId, Index, Kind, Meaning};

pub(super) struct Token {
    pub span: Span,
    pub kind: Kind,
    pub meaning: Option<Meaning>,
}

impl Token {
    fn plain(start: u32, end: u32, kind: Kind) -> Self {
        Self {
            span: Span { start, end },
            kind,
            meaning: None,
        }
    }
}

/// The resolved tokens of `text`, whose first byte is at `start`.
pub(super) fn resolve(index: &Index, glossary: &Glossary, text: &str, start: u32) -> Vec<Token> {
    let mut references: Vec<_> = index.references.iter().collect();
    references.sort_by_key(|(span, _)| span.start);
    let mut rest = &references[..];
    let names = Names::new(index, glossary);

    let mut tokens = Vec::with_capacity(index.tokens.len());
    let mut previous = "";
    for &(span, kind) in &index.tokens {
        let starting_before = |position: u32| {
            let earlier = rest.iter().take_while(|(it, _)| it.start < position);
            earlier.count()
        };
        let within = &rest[starting_before(span.start)..starting_before(span.end)];
        rest = &rest[starting_before(span.end)..];

        let written = &text[(span.start - start) as usize..(span.end - start) as usize];
        let mut token = Token::plain(span.start, span.end, kind);
        match (kind, within) {
            (Kind::Comment, _) => tokens.push(token),
            (Kind::String | Kind::Operator | Kind::Punctuation, _) => {
                token.meaning = within.first().map(|(_, meaning)| meaning.clone());
                tokens.push(token);
            }
            (Kind::Name, []) => {
                token.meaning = if index.accessors.contains(&previous) {
                    names.member(written)
                } else {
                    names.bare(written, span.start)
                };
                token.kind = token.meaning.as_ref().map_or(kind, |it| kind_of(index, it));
                tokens.push(token);
            }
            _ => split(index, token, within, &mut tokens),
        }
        previous = written;
    }
    tokens
}

/// Adds to `tokens` a piece of `word` for each reference within it, and the pieces between those.
fn split(index: &Index, word: Token, within: &[&(Span, Meaning)], tokens: &mut Vec<Token>) {
    let mut done = word.span.start;
    for (span, meaning) in within {
        if span.start < done || span.end <= span.start {
            continue;
        }
        if done < span.start {
            tokens.push(Token::plain(done, span.start, word.kind));
        }
        done = span.end.min(word.span.end);
        tokens.push(Token {
            meaning: Some(meaning.clone()),
            ..Token::plain(span.start, done, kind_of(index, meaning))
        });
    }
    if done < word.span.end {
        tokens.push(Token::plain(done, word.span.end, word.kind));
    }
}

fn kind_of(index: &Index, meaning: &Meaning) -> Kind {
    match *meaning {
        Meaning::Defined(id) => index.definitions[id.0].kind,
        Meaning::BuiltIn { kind, .. } => kind,
        Meaning::File(_) => Kind::String,
    }
}

/// The spelling of `word` by which it is looked up.
pub(super) fn folded<'a>(index: &Index, word: &'a str) -> Cow<'a, str> {
    if index.ignores_case {
        word.to_lowercase().into()
    } else {
        word.into()
    }
}

/// Looks up the names for which the index has no reference.
struct Names<'a> {
    index: &'a Index,
    glossary: &'a Glossary,
    /// The definitions of each name, in the order in which their scopes start.
    definitions: HashMap<Cow<'a, str>, Vec<DefinitionId>>,
}

impl<'a> Names<'a> {
    fn new(index: &'a Index, glossary: &'a Glossary) -> Self {
        let mut definitions: HashMap<_, Vec<_>> = HashMap::new();
        for (position, definition) in index.definitions.iter().enumerate() {
            let name = folded(index, &definition.name);
            let namesakes = definitions.entry(name).or_default();
            namesakes.push(DefinitionId(position));
        }
        for namesakes in definitions.values_mut() {
            namesakes.sort_by_key(|id| index.definitions[id.0].scope);
        }
        Self {
            index,
            glossary,
            definitions,
        }
    }

    fn named(&self, word: &str) -> &[DefinitionId] {
        self.definitions.get(word).map_or(&[], Vec::as_slice)
    }

    /// The innermost definition of `word` at `position`, or else a built-in.
    fn bare(&self, word: &str, position: u32) -> Option<Meaning> {
        let word = folded(self.index, word);
        let definition = |id: &DefinitionId| &self.index.definitions[id.0];
        let namesakes = self.named(&word);
        let begun = namesakes
            .partition_point(|id| definition(id).scope.is_none_or(|it| it.start <= position));
        let mut candidates = namesakes[..begun].iter();
        match candidates.rfind(|id| definition(id).is_visible_at(position)) {
            Some(&id) => Some(Meaning::Defined(id)),
            None => self.built_in(&word, |kind| kind != Kind::Method),
        }
    }

    /// The likeliest meaning of a member of something whose type is not known.
    fn member(&self, word: &str) -> Option<Meaning> {
        let has_no_scope = |id: &&DefinitionId| {
            let definition = &self.index.definitions[id.0];
            definition.scope.is_none() && !definition.is_local && definition.kind != Kind::Label
        };
        match self.named(word).iter().find(has_no_scope) {
            Some(&id) => Some(Meaning::Defined(id)),
            None => self.built_in(word, |kind| kind == Kind::Method),
        }
    }

    fn built_in(&self, word: &str, fits: impl Fn(Kind) -> bool) -> Option<Meaning> {
        let (word, topic) = self.glossary.named(word).find(|(_, it)| fits(it.kind))?;
        Some(Meaning::built_in(topic.kind, word))
    }
}
