//! Indexes a file for an editor. Zomic's only names are its labels.

use super::Zomic;
use super::parser::{self, Lexeme};
use crate::index::{Definition, Index, Kind, Meaning, Offer, lex};
use crate::language::{Compilation, Script};
use crate::syntax::source::FileId;
use crate::syntax::tokens::Word;

pub(super) fn index(compilation: &mut Compilation<'_>, file: FileId) -> Index {
    let (text, start) = compilation.sources.text(file);
    let compiled = Zomic::default().compile(compilation, file);
    let mut index = Index {
        errors: compiled.err().unwrap_or_default(),
        tokens: lex(&text, start, kind_of),
        completer: Some(Box::new(|cursor| {
            let axes = Zomic::default().completions(cursor.before)?.into_iter();
            Some(axes.map(|it| Offer::word(it, Kind::Number)).collect())
        })),
        ..Index::default()
    };

    let mut code = index.tokens.clone();
    code.retain(|&(_, kind)| kind != Kind::Comment);
    let slice = |span| compilation.sources.slice(span);
    for (&(previous, _), &(span, kind)) in code.iter().zip(code.iter().skip(1)) {
        if kind == Kind::Name && slice(previous) == "label" {
            let text = slice(span).to_owned();
            let signature = format!("label {text}");
            let label = Definition::new(&Word { text, span }, Kind::Label, signature);
            index.define(label.spanning(previous).in_scope(None));
        } else if kind == Kind::Number
            && let Some(color) = parser::color_named(slice(previous))
        {
            // The number of an axis is explained by the topic of its colour.
            index.refer(span, Meaning::built_in(Kind::Number, color.name()));
        }
    }
    index
}

fn kind_of(lexeme: Lexeme, text: &str) -> Kind {
    match lexeme {
        Lexeme::Integer | Lexeme::Sign => Kind::Number,
        Lexeme::Word if parser::color_named(text).is_some() => Kind::Type,
        Lexeme::Word if parser::keywords().any(|keyword| keyword == text) => Kind::Keyword,
        Lexeme::Word | Lexeme::Capitals => Kind::Name,
        Lexeme::Mark => Kind::Punctuation,
    }
}
