//! The symbol index: what a front end has found out about a file, for an editor.
//!
//! Each language fills an [`Index`] from its own lexer, parser and checker, and the `analysis`
//! folder answers an editor's questions from that. A name gets its meaning in one of two ways.
//! Where the checker has resolved it, there is a *reference*. A name without one, such as a name in
//! a statement that does not parse yet, is looked up among the definitions whose scope holds it.

mod lexing;

use std::cmp::Reverse;
use std::path::PathBuf;

use polyvm_vm::Span;

pub(crate) use self::lexing::{lex, symbol_kind};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Word;

/// The scope of a name that can be used anywhere.
pub(crate) const EVERYWHERE: Span = Span {
    start: 0,
    end: u32::MAX,
};

/// What a token is, or what a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Keyword,
    Comment,
    String,
    Number,
    Operator,
    Punctuation,
    /// A name whose meaning is not known.
    Name,
    Function,
    Method,
    Variable,
    Parameter,
    Constant,
    /// A member of a value, a setting or a property.
    Field,
    Type,
    /// A name that is replaced by text.
    Macro,
    /// The name under which a file is imported.
    Module,
    /// The name of a place or of an output.
    Label,
}

/// A position in [`Index::definitions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DefinitionId(pub usize);

/// Something that has a name.
pub(crate) struct Definition {
    pub name: String,
    pub kind: Kind,
    /// Where the name is written. A built-in has the default span.
    pub span: Span,
    /// The whole of the definition.
    pub extent: Span,
    /// Its declaration on one line, with its type.
    pub signature: String,
    /// Where the bare name means it. A field, or a function of a library, has no scope.
    pub scope: Option<Span>,
    /// Whether it is a variable of a block, which an outline leaves out.
    pub is_local: bool,
    /// The first definition of the same thing, if that can have several.
    pub alternative_of: Option<DefinitionId>,
}

impl Definition {
    /// A definition that is no more than its name, and can be used anywhere.
    pub fn new(name: &Word, kind: Kind, signature: String) -> Self {
        Self {
            name: name.text.clone(),
            kind,
            span: name.span,
            extent: name.span,
            signature,
            scope: Some(EVERYWHERE),
            is_local: false,
            alternative_of: None,
        }
    }

    /// A name that the language defines, and that has no help topic.
    pub fn built_in(name: &str, kind: Kind, signature: String) -> Self {
        let name = Word {
            text: name.to_owned(),
            span: Span::default(),
        };
        Self::new(&name, kind, signature)
    }

    #[must_use]
    pub fn spanning(mut self, extent: Span) -> Self {
        self.extent = extent.to(self.span);
        self
    }

    #[must_use]
    pub fn in_scope(mut self, scope: Option<Span>) -> Self {
        self.scope = scope;
        self
    }

    #[must_use]
    pub fn local(mut self) -> Self {
        self.is_local = true;
        self
    }

    pub fn is_visible_at(&self, position: u32) -> bool {
        self.scope
            .is_some_and(|scope| (scope.start..=scope.end).contains(&position))
    }
}

/// What a piece of text refers to.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Meaning {
    Defined(DefinitionId),
    /// A built-in, by a word of its help topic. `usage` picks one of several overloads.
    BuiltIn {
        kind: Kind,
        word: &'static str,
        usage: Option<&'static str>,
    },
    File(PathBuf),
}

impl Meaning {
    /// A built-in with all its overloads.
    pub fn built_in(kind: Kind, word: &'static str) -> Self {
        Self::BuiltIn {
            kind,
            word,
            usage: None,
        }
    }
}

/// A place at which a word is being typed.
pub(crate) struct Cursor<'a> {
    /// All the text before that word.
    pub before: &'a str,
    /// The definitions that are in scope there, and are not hidden by others.
    pub visible: &'a [(DefinitionId, &'a Definition)],
}

/// A word that can be typed at a cursor.
#[derive(Clone)]
pub(crate) struct Offer {
    pub word: String,
    pub kind: Kind,
    /// Without one, the word is explained by its help topic, if it has one.
    pub meaning: Option<Meaning>,
}

impl Offer {
    pub fn word(word: impl Into<String>, kind: Kind) -> Self {
        Self {
            word: word.into(),
            kind,
            meaning: None,
        }
    }

    pub fn of(&(id, definition): &(DefinitionId, &Definition)) -> Self {
        Self {
            word: definition.name.clone(),
            kind: definition.kind,
            meaning: Some(Meaning::Defined(id)),
        }
    }
}

/// Gives the words for a cursor, if they are not the usual names, keywords and built-ins.
pub(crate) type Completer = Box<dyn Fn(&Cursor<'_>) -> Option<Vec<Offer>> + Send>;

/// The index of one file. Its definitions include those of the files that it includes or imports.
#[derive(Default)]
pub(crate) struct Index {
    pub errors: Vec<Diagnostic>,
    /// The file's tokens and comments, in order.
    pub tokens: Vec<(Span, Kind)>,
    pub definitions: Vec<Definition>,
    /// In any order. One may be part of a token. Of two that start together, the first holds.
    pub references: Vec<(Span, Meaning)>,
    /// Whether names match in any letter case.
    pub ignores_case: bool,
    /// The symbols after which a name is that of a member, and is not looked up in scopes.
    pub accessors: &'static [&'static str],
    /// Spellings of built-ins to offer beside those in the help.
    pub synonyms: Vec<Offer>,
    pub completer: Option<Completer>,
}

impl Index {
    pub fn define(&mut self, definition: Definition) -> DefinitionId {
        let id = DefinitionId(self.definitions.len());
        self.refer(definition.span, Meaning::Defined(id));
        self.definitions.push(definition);
        id
    }

    pub fn refer(&mut self, span: Span, meaning: Meaning) {
        self.references.push((span, meaning));
    }

    /// Gives each local variable that has a place its scope: from the end of its definition to the
    /// end of the innermost of `blocks` around it.
    pub fn scope_locals(&mut self, mut blocks: Vec<Span>) {
        blocks.sort_by_key(|block| (block.start, Reverse(block.end)));
        for definition in &mut self.definitions {
            let Definition { span, extent, .. } = *definition;
            if definition.is_local && span != Span::default() {
                let begun = &blocks[..blocks.partition_point(|block| block.start <= span.start)];
                let block = begun.iter().rfind(|block| span.end <= block.end);
                definition.scope = block.map(|block| Span {
                    start: extent.end,
                    end: block.end,
                });
            }
        }
    }
}
