//! Indexes a file for an editor. The checker does most of that, in `check/notes.rs`.

use super::check::{Notes, Symbols};
use super::lexer::Lexeme;
use super::{ENTRY_NAME, ast, lower};
use crate::codegen::Builder;
use crate::index::{Index, Kind, lex, symbol_kind};
use crate::language::Compilation;
use crate::syntax::source::FileId;

pub(super) fn index(compilation: &mut Compilation<'_>, file: FileId) -> Index {
    let mut builder = Builder::new(false);
    let entry = builder.declare(ENTRY_NAME, Vec::new(), None);
    let mut symbols = Symbols::default();
    let mut notes = Notes::default();
    let checked = lower(
        &mut builder,
        entry,
        &mut symbols,
        compilation,
        file,
        Some(&mut notes),
    );

    let (text, start) = compilation.sources.text(file);
    Index {
        errors: checked.err().unwrap_or_default(),
        tokens: lex(&text, start, kind_of),
        accessors: &["."],
        ..notes.finish(builder, symbols)
    }
}

fn kind_of(lexeme: Lexeme, text: &str) -> Kind {
    match lexeme {
        Lexeme::Name => Kind::Name,
        Lexeme::Keyword if text == "Set" || ast::Type::named(text).is_some() => Kind::Type,
        Lexeme::Keyword => Kind::Keyword,
        Lexeme::Int | Lexeme::Float => Kind::Number,
        Lexeme::Char | Lexeme::String => Kind::String,
        Lexeme::Symbol => symbol_kind(text),
    }
}
