//! Indexes a file for an editor. The checker does most of that, in `check/notes.rs`, and this adds
//! what the checker does not see: the imports, and the names that other kinds of file define.

use std::cell::RefCell;

use polyvm_runtime::simplex::Type;
use polyvm_vm::Span;

use super::ast::{File, Word};
use super::check::{Checker, Entity, Notes};
use super::lexer::Lexeme;
use super::parser::last_operand;
use super::script::FrontEnd;
use super::symbols::{Module, Symbols};
use crate::codegen::Builder;
use crate::index::{Cursor, Definition, Index, Kind, Meaning, Offer, lex, symbol_kind};
use crate::language::{Compilation, Options};
use crate::syntax::source::FileId;

pub(super) fn index(compilation: &mut Compilation<'_>, file: FileId) -> Index {
    let mut notes = Notes::default();
    for (name, _) in Type::NAMED {
        let definition = Definition::built_in(name, Kind::Type, format!("{name} // built in"));
        notes.define(Entity::Type(name.to_owned()), definition);
    }

    let mut builder = Builder::new(false);
    let entry = builder.declare("main", Vec::new(), None);
    let mut front_end = FrontEnd::default();
    let checked = front_end.lower(&mut builder, entry, compilation, file, Some(&mut notes));

    let (text, start) = compilation.sources.text(file);
    let mut index = std::mem::take(&mut notes.index);
    index.scope_locals(std::mem::take(&mut notes.blocks));
    let tables = RefCell::new((builder, front_end.symbols));
    Index {
        errors: checked.err().unwrap_or_default(),
        tokens: lex(&text, start, kind_of),
        accessors: &["->", ".", "::"],
        completer: Some(Box::new(move |cursor| {
            let (builder, symbols) = &mut *tables.borrow_mut();
            complete(cursor, builder, symbols, &notes)
        })),
        ..index
    }
}

fn kind_of(lexeme: Lexeme, text: &str) -> Kind {
    match lexeme {
        Lexeme::Name => Kind::Name,
        Lexeme::Keyword => Kind::Keyword,
        Lexeme::Int | Lexeme::Float => Kind::Number,
        Lexeme::String => Kind::String,
        Lexeme::Symbol => symbol_kind(text),
    }
}

impl Notes {
    /// Notes the main file's imports, products and broken definitions, once it has been linked.
    pub fn add_main_file(
        &mut self,
        file: &File,
        symbols: &Symbols,
        compilation: &mut Compilation<'_>,
    ) {
        for import in &file.imports {
            let alias = &import.alias;
            let signature = format!("import {:?} as {}", import.path.text, alias.text);
            let library = Definition::new(alias, Kind::Module, signature).spanning(import.span);
            self.define(Entity::Library(alias.text.clone()), library);

            if let Some(id) = symbols.main().imports.get(&alias.text) {
                let module = &symbols.modules[id.0];
                let file = module.path.clone().map(Meaning::File);
                let references = &mut self.index.references;
                references.extend(file.map(|file| (import.path.span, file)));
                note_linked_names(self, module, compilation);
            }
        }

        for product in &file.products {
            let signature = format!("produce({:?})", product.name.text);
            let definition = Definition::new(&product.name, Kind::Label, signature);
            self.index
                .define(definition.spanning(product.span).in_scope(None));
            self.blocks.push(product.span);
        }

        for broken in &file.broken {
            for name in &broken.defined {
                let definition = Definition::new(name, Kind::Name, name.text.clone());
                self.index.define(definition.spanning(broken.remains.span));
            }
        }
    }
}

/// Notes the names of a module that is not Simplex. No other has any until it has been checked.
fn note_linked_names(notes: &mut Notes, module: &Module, compilation: &mut Compilation<'_>) {
    let file = module.path.as_ref().and_then(|path| {
        let file = compilation.sources.find(path)?;
        let language = compilation.languages.iter().find(|it| it.owns(path))?;
        Some((file, language))
    });
    // A function stands for the whole script, and so leads to its start.
    let start = file.map_or(0, |(file, _)| compilation.sources.text(file).1);
    let whole = Span { start, end: start };
    for (name, overloads) in &module.functions {
        for function in overloads {
            let signature = format!("fun {name}{}", Type::Function(function.ty.clone()));
            let definition = linked(name, whole, Kind::Function, signature);
            notes.define(Entity::Function(function.id), definition);
        }
    }

    // A global is a variable of the script, and that script's own index knows where that is.
    let Some((file, language)) = file.filter(|_| !module.globals.is_empty()) else {
        return;
    };
    let options = compilation.options;
    let mut inner = Compilation::new(compilation.sources, options, compilation.languages);
    for variable in (language.index)(&mut inner, file).definitions {
        let name = variable.name.replace('\'', "_prime");
        if let Some(global) = module.globals.get(&name) {
            let signature = format!("let {name}: {}", global.ty);
            let definition = linked(&name, variable.span, Kind::Variable, signature);
            notes.define(Entity::Global(global.global), definition);
        }
    }
}

fn linked(name: &str, span: Span, kind: Kind, signature: String) -> Definition {
    let text = name.to_owned();
    Definition::new(&Word { text, span }, kind, signature).in_scope(None)
}

/// The names that can follow `library::`, `value->` or `value.`.
fn complete(
    cursor: &Cursor<'_>,
    builder: &mut Builder,
    symbols: &mut Symbols,
    notes: &Notes,
) -> Option<Vec<Offer>> {
    let offer = |name: &String, kind, entity| Offer {
        meaning: notes.meaning(&entity),
        ..Offer::word(name, kind)
    };

    let before = cursor.before;
    if let Some(rest) = before.strip_suffix("::") {
        let mut words = rest.rsplit(|c: char| !c.is_alphanumeric() && c != '_');
        let mut offers = Vec::new();
        if let Some(id) = words.next().and_then(|it| symbols.main().imports.get(it)) {
            let library = &symbols.modules[id.0];
            for (name, overloads) in &library.functions {
                let entities = overloads.iter().map(|it| Entity::Function(it.id));
                offers.extend(entities.map(|entity| offer(name, Kind::Function, entity)));
            }
            for (name, global) in &library.globals {
                offers.push(offer(name, Kind::Variable, Entity::Global(global.global)));
            }
        }
        offers.sort_by(|a, b| a.word.cmp(&b.word));
        return Some(offers);
    }

    let rest = before.strip_suffix("->").or(before.strip_suffix('.'))?;
    let Some(target) = last_operand(rest) else {
        return Some(Vec::new());
    };
    let options = Options::default();
    let mut checker = Checker::new(builder, symbols, &options);
    let ty = checker.type_at(&target, cursor, notes);
    Some(match ty {
        _ if before.ends_with("->") => checker.method_offers(&ty, notes),
        Type::Data(index, _) => symbols.schema.fields[index]
            .iter()
            .map(|(name, _)| offer(name, Kind::Field, Entity::Field(index, name.clone())))
            .collect(),
        _ => Vec::new(),
    })
}
