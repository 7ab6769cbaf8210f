//! Indexes a file for an editor.
//!
//! GeoScript has one scope, and the elaborator leaves each variable in it with its type. No other
//! word is reserved, so what a word means depends on those variables and on the tokens beside it.

use hashbrown::HashMap;
use polyvm_vm::Span;

use super::ast::{ParsedInput, Relation, StatementKind, Word};
use super::builtins::{Overload, overloads};
use super::elaborate::elaborate;
use super::flags::KNOWN_FLAGS;
use super::parser::{self, Lexeme};
use super::properties::PROPERTY_NAMES;
use super::store::Store;
use super::warn_if_empty;
use crate::index::{
    Cursor, Definition, DefinitionId, EVERYWHERE, Index, Kind, Meaning, Offer, lex, symbol_kind,
};
use crate::language::Compilation;
use crate::syntax::source::{FileId, Sources};

/// Case does not count in the name of a function, and by custom these have a capital.
const CONSTRUCTORS: [(&str, &str); 4] = [
    ("Point", "point"),
    ("Line", "line"),
    ("Segment", "segment"),
    ("Circle", "circle"),
];

pub(super) fn index(compilation: &mut Compilation<'_>, file: FileId) -> Index {
    let (text, start) = compilation.sources.text(file);
    let mut store = Store::default();
    let input = parser::parse(&text, start, false);
    let elaborated = elaborate(&mut store, &input, compilation);
    if elaborated.is_ok() {
        warn_if_empty(&store, compilation, file);
    }

    let mut indexer = Indexer {
        index: Index {
            errors: elaborated.err().unwrap_or_default(),
            tokens: lex(&text, start, kind_of),
            synonyms: CONSTRUCTORS.map(constructor_offer).into(),
            completer: Some(Box::new(complete)),
            ..Index::default()
        },
        variables: HashMap::new(),
        functions: function_names()
            .map(|name| (name.replace('_', "").to_lowercase(), name))
            .collect(),
    };
    indexer.define_variables(&input, &store, compilation.sources);
    indexer.resolve_words(compilation.sources);
    indexer.index
}

fn kind_of(lexeme: Lexeme, text: &str) -> Kind {
    match lexeme {
        Lexeme::Name => Kind::Name,
        Lexeme::Let => Kind::Keyword,
        Lexeme::Number => Kind::Number,
        Lexeme::String => Kind::String,
        Lexeme::ForeignComment => Kind::Comment,
        Lexeme::Symbol => symbol_kind(text),
    }
}

fn constructor_offer((spelling, name): (&str, &'static str)) -> Offer {
    Offer {
        meaning: Some(Meaning::built_in(Kind::Function, name)),
        ..Offer::word(spelling, Kind::Function)
    }
}

fn function_names() -> impl Iterator<Item = &'static str> {
    overloads().flat_map(Overload::names)
}

struct Indexer {
    index: Index,
    variables: HashMap<String, DefinitionId>,
    /// The name of each built-in function, by its [folded](Word::folded) spelling.
    functions: HashMap<String, &'static str>,
}

impl Indexer {
    /// Defines the names of each `let`. Those of one that has failed have no type.
    fn define_variables(&mut self, input: &ParsedInput, store: &Store, sources: &Sources) {
        let is_let = |span| sources.slice(span).split_whitespace().next() == Some("let");
        let signature = |name: &str| match store.variables.get(name) {
            Some(value) => format!("{name}: {}", value.load(&store.graph).describe()),
            None => name.to_owned(),
        };
        if store.flags.has_imaginary_unit() {
            let unit = Definition::built_in("i", Kind::Constant, signature("i"));
            self.define(unit);
        }

        for statement in &input.statements {
            let names: Vec<_> = match &statement.kind {
                StatementKind::Let(names, ..) => names.iter().map(|(name, _)| name).collect(),
                StatementKind::Broken(names) if is_let(statement.span) => names.iter().collect(),
                _ => continue,
            };
            let scope = Span {
                start: statement.span.start,
                ..EVERYWHERE
            };
            for written in names {
                for name in written.point_names().unwrap_or(vec![written.clone()]) {
                    let variable = Definition::new(&name, Kind::Variable, signature(&name.text));
                    self.define(variable.spanning(statement.span).in_scope(Some(scope)));
                }
            }
        }
    }

    /// Adds a variable. If there are two of one name, which is an error, the name means the first.
    fn define(&mut self, variable: Definition) {
        let name = variable.name.clone();
        let id = self.index.define(variable);
        self.variables.entry(name).or_insert(id);
    }

    /// Gives each word its kind or its references.
    fn resolve_words(&mut self, sources: &Sources) {
        let mut tokens = std::mem::take(&mut self.index.tokens);
        let mut code = tokens
            .iter_mut()
            .filter(|it| it.1 != Kind::Comment)
            .peekable();
        let mut previous = "";
        let mut is_in_properties = false;
        let mut is_in_flag = false;
        while let Some((span, kind)) = code.next() {
            let text = sources.slice(*span);
            let next = code.peek().map_or("", |it| sources.slice(it.0));
            is_in_properties = text == "[" || is_in_properties && !matches!(text, "]" | "let");
            is_in_flag =
                text == "@" || is_in_flag && (text == "." || matches!(previous, "@" | "."));

            if *kind == Kind::Name {
                let word = Word {
                    text: text.to_owned(),
                    span: *span,
                };
                if is_in_flag || is_in_properties && previous != "=" {
                    *kind = Kind::Field;
                } else if is_in_properties || previous == ":" {
                    *kind = Kind::Constant;
                } else {
                    self.resolve(&word, previous == "." || next == "(");
                }
            }
            previous = text;
        }
        self.index.tokens = tokens;
    }

    /// Resolves a word of an expression or a rule.
    fn resolve(&mut self, word: &Word, is_called: bool) {
        if is_called && let Some(&name) = self.functions.get(&word.folded()) {
            self.index
                .refer(word.span, Meaning::built_in(Kind::Function, name));
        } else if let Some(&id) = self.variables.get(&word.text) {
            self.index.refer(word.span, Meaning::Defined(id));
        } else if let Some(points) = self.points_of(word) {
            self.index.references.extend(points);
        } else if let Some(relation) = Relation::named(word) {
            let topics = Relation::WORDS.iter().filter(|it| it.0 == relation);
            for (_, spellings) in topics {
                let meaning = Meaning::built_in(Kind::Keyword, spellings[0]);
                self.index.refer(word.span, meaning);
            }
        }
    }

    /// The references in a collection such as `AB1C`, in which each capital starts a point's name.
    fn points_of(&self, word: &Word) -> Option<Vec<(Span, Meaning)>> {
        let mut points = Vec::new();
        let mut rest = word.text.as_str();
        while let Some(start) = rest.rfind(|c: char| c.is_ascii_uppercase()) {
            let span = Span {
                start: word.span.start + start as u32,
                end: word.span.start + rest.len() as u32,
            };
            let point = self.variables.get(&rest[start..]);
            points.extend(point.map(|&id| (span, Meaning::Defined(id))));
            rest = &rest[..start];
        }
        (rest.is_empty() && !points.is_empty()).then_some(points)
    }
}

/// The flags after `@`, the functions after `.`, and the properties in brackets.
fn complete(cursor: &Cursor<'_>) -> Option<Vec<Offer>> {
    let before = cursor.before;
    let line = before.rsplit('\n').next().unwrap_or(before);
    let bracket = line.rfind(['[', ']']).map(|at| &line[at..=at]);
    let (words, kind) = if before.ends_with('@') || before.ends_with("@language.") {
        (KNOWN_FLAGS.to_vec(), Kind::Field)
    } else if bracket == Some("[") && line.trim_end().ends_with(['[', ';']) {
        (PROPERTY_NAMES.to_vec(), Kind::Field)
    } else if ends_in_name(line.strip_suffix('.')?) {
        (function_names().collect(), Kind::Function)
    } else {
        return None;
    };
    Some(words.into_iter().map(|it| Offer::word(it, kind)).collect())
}

/// Whether `text` ends in a name or a call, rather than in a number that a `.` would continue.
fn ends_in_name(text: &str) -> bool {
    let stem = text.trim_end_matches(|c: char| c.is_ascii_digit());
    stem.ends_with(|c: char| c.is_alphabetic() || "_')".contains(c))
}
