//! What the checker notes for an editor: each definition, and what each name resolves to.
//!
//! Nothing is noted in the prelude's code, whose spans are not among the sources.

use hashbrown::HashMap;
use polyvm_runtime::simplex::{FunctionType, Type};
use polyvm_vm::{FuncId, Global, Span};

use super::names::Binding;
use super::overloads::{Callee, Candidate};
use super::{Checker, Scope};
use crate::codegen::tree::Local;
use crate::index::{Cursor, Definition, DefinitionId, EVERYWHERE, Index, Kind, Meaning, Offer};
use crate::simplex::ast::{self, Body, Data, ExprKind, Function, Word};
use crate::simplex::builtins::{BUILTINS, is_private};
use crate::simplex::symbols::{FunctionDef, GlobalDef, ModuleId};
use crate::syntax::tokens::Broken;

/// Something that a script defines, as the checker knows it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::simplex) enum Entity {
    Local(Local),
    Global(Global),
    Function(FuncId),
    /// A type, by its name.
    Type(String),
    /// A field of the data type that has this index in the schema.
    Field(usize, String),
    /// The name under which the main file imports another.
    Library(String),
}

/// The index of a program, as far as it has been checked.
#[derive(Default)]
pub(in crate::simplex) struct Notes {
    pub index: Index,
    ids: HashMap<Entity, DefinitionId>,
    /// The types of the local variables and functions, by their positions in the index.
    local_types: HashMap<usize, Type>,
    /// The definitions and expressions that have a scope of their own.
    pub blocks: Vec<Span>,
}

impl Notes {
    pub fn define(&mut self, entity: Entity, definition: Definition) -> DefinitionId {
        let id = self.index.define(definition);
        self.ids.insert(entity, id);
        id
    }

    pub fn meaning(&self, entity: &Entity) -> Option<Meaning> {
        self.ids.get(entity).copied().map(Meaning::Defined)
    }

    fn refer(&mut self, span: Span, meaning: Option<Meaning>) {
        self.index.references.extend(meaning.map(|it| (span, it)));
    }

    fn meaning_of_call(&self, callee: &Callee) -> Option<Meaning> {
        match *callee {
            Callee::Script(id, _) => self.meaning(&Entity::Function(id)),
            Callee::Builtin(builtin, _) => Some(Meaning::BuiltIn {
                kind: builtin.kind(),
                word: &builtin.name,
                usage: Some(builtin.declaration),
            }),
            Callee::DataEq(_) => None,
        }
    }
}

/// The declaration of `function`, whose type is `ty`.
fn signature(function: &Function, ty: &FunctionType) -> String {
    let (start, types) = match function.target {
        Some(_) => (format!("meth {}->", ty.params[0]), &ty.params[1..]),
        None => ("fun ".to_owned(), &ty.params[..]),
    };
    let params = function.header.params.iter().zip(types);
    let params: Vec<_> = params
        .map(|((name, _), ty)| format!("{}: {ty}", name.text))
        .collect();
    let name = &function.name.text;
    format!("{start}{name}({}): {}", params.join(", "), ty.result)
}

/// `name: Type`, or only the name if an error has kept its type from being known.
fn typed_name(name: &Word, ty: &Type) -> String {
    match ty {
        Type::Error => name.text.clone(),
        _ => format!("{}: {ty}", name.text),
    }
}

/// Where the top-level names of `module` can be used without a library's name.
fn scope_of(module: ModuleId) -> Option<Span> {
    (module == ModuleId::MAIN).then_some(EVERYWHERE)
}

impl Checker<'_> {
    /// The notes, if they are being taken of the code that is being checked.
    fn script_notes(&mut self) -> Option<&mut Notes> {
        self.notes
            .as_deref_mut()
            .filter(|_| self.expansion.is_none())
    }

    /// Notes a function or method of `module`, or a local function if there is no module.
    pub(super) fn note_function(
        &mut self,
        module: Option<ModuleId>,
        function: &Function,
        declared: &FunctionDef,
    ) {
        let Some(notes) = self.script_notes() else {
            return;
        };
        let ty = &declared.ty;
        let (kind, scope) = match (&function.target, module) {
            (Some(_), _) => (Kind::Method, None),
            (None, Some(module)) => (Kind::Function, scope_of(module)),
            (None, None) => {
                let encloses = |it: &&Span| it.to(function.span) == **it;
                (Kind::Function, notes.blocks.iter().rfind(encloses).copied())
            }
        };
        let definition = Definition::new(&function.name, kind, signature(function, ty));
        let definition = definition.spanning(function.span).in_scope(scope);
        let id = notes.define(Entity::Function(declared.id), definition);
        notes.blocks.push(function.span);

        if module.is_none() {
            notes.local_types.insert(id.0, Type::Function(ty.clone()));
        } else if function.target.is_some() {
            let target = ty.params[0].clone();
            let this = Definition::built_in("self", Kind::Parameter, format!("self: {target}"));
            let id = notes.index.define(this.in_scope(Some(function.span)));
            notes.local_types.insert(id.0, target);
        }
    }

    /// Notes a parameter that has just been declared. `self` has been noted with its method.
    pub(super) fn note_parameter(&mut self, name: &Word) {
        if name.span != Span::default() {
            self.note_local(name, name.span, Kind::Parameter);
        }
    }

    /// Notes a variable that has just been declared, and is in scope after `extent`.
    pub(super) fn note_variable(&mut self, name: &Word, extent: Span) {
        self.note_local(name, extent, Kind::Variable);
    }

    fn note_local(&mut self, name: &Word, extent: Span, kind: Kind) {
        if self.script_notes().is_none() {
            return;
        }
        let (local, ty) = self.scope().variables[&name.text].clone();
        let keyword = if kind == Kind::Variable { "let " } else { "" };
        let signature = format!("{keyword}{}", typed_name(name, &ty));
        let definition = Definition::new(name, kind, signature).spanning(extent);
        if let Some(notes) = &mut self.notes {
            let id = notes.define(Entity::Local(local), definition.local());
            notes.local_types.insert(id.0, ty);
        }
    }

    pub(super) fn note_global(&mut self, name: &Word, global: &GlobalDef) {
        if let Some(notes) = &mut self.notes {
            let signature = format!("let {}", typed_name(name, &global.ty));
            let definition = Definition::new(name, Kind::Variable, signature)
                .spanning(global.span)
                .in_scope(scope_of(self.module));
            notes.define(Entity::Global(global.global), definition);
        }
    }

    /// Notes a data type, whose fields are at `index` in the schema.
    pub(super) fn note_data(&mut self, data: &Data, index: usize) {
        let Some(notes) = &mut self.notes else {
            return;
        };
        let mut fields = Vec::new();
        for ((name, _), (_, ty)) in data.fields.iter().zip(&self.symbols.schema.fields[index]) {
            let signature = format!("{}: {ty}", name.text);
            let field = Definition::new(name, Kind::Field, signature.clone());
            let entity = Entity::Field(index, name.text.clone());
            notes.define(entity, field.in_scope(None));
            fields.push(signature);
        }
        let signature = format!("data {} {{ {} }}", data.name.text, fields.join(", "));
        let definition = Definition::new(&data.name, Kind::Type, signature).spanning(data.span);
        notes.define(Entity::Type(data.name.text.clone()), definition);
    }

    /// Notes `expr`, if its variables end with it.
    pub(super) fn note_scope(&mut self, expr: &ast::Expr) {
        if let Some(notes) = self.script_notes()
            && let ExprKind::Block(_)
            | ExprKind::If(..)
            | ExprKind::For(..)
            | ExprKind::While(..)
            | ExprKind::Lambda(..) = expr.kind
        {
            notes.blocks.push(expr.span);
        }
    }

    /// Notes the scope of the blocks in code that failed to parse.
    pub(super) fn note_remains(&mut self, remains: &Broken<Body>) {
        if let Some(notes) = self.script_notes()
            && !remains.blocks.is_empty()
        {
            notes.blocks.push(remains.span);
        }
    }

    /// Notes an expression that is a scope, or a name that it reads or assigns to.
    pub(super) fn note_expression(&mut self, expr: &ast::Expr) {
        if self.script_notes().is_none() {
            return;
        }
        match &expr.kind {
            ExprKind::Name(library, name) => self.note_name(library.as_ref(), name),
            ExprKind::Assign(sides) if matches!(sides[0].kind, ExprKind::Name(..)) => {
                self.note_expression(&sides[0]);
            }
            ExprKind::Call(callee, _) => {
                if let ExprKind::Name(Some(library), _) = &callee.kind {
                    self.note_use(library, || Entity::Library(library.text.clone()));
                }
            }
            _ => self.note_scope(expr),
        }
    }

    pub(super) fn note_type(&mut self, name: &Word) {
        self.note_use(name, || Entity::Type(name.text.clone()));
    }

    /// Notes a use of the field `name` of a value of type `ty`.
    pub(super) fn note_field(&mut self, ty: &Type, name: &Word) {
        if let Type::Data(index, _) = *ty {
            self.note_use(name, || Entity::Field(index, name.text.clone()));
        }
    }

    fn note_name(&mut self, library: Option<&Word>, name: &Word) {
        if let Some(library) = library {
            self.note_use(library, || Entity::Library(library.text.clone()));
        }
        let binding = self.lookup(library, name, false);
        let Some(notes) = &mut self.notes else {
            return;
        };
        let meaning = match binding {
            Ok(Binding::Variable(local, _)) => notes.meaning(&Entity::Local(local)),
            Ok(Binding::Global(global)) => notes.meaning(&Entity::Global(global.global)),
            Ok(Binding::Constant(name, _)) => Some(Meaning::built_in(Kind::Constant, name)),
            Ok(Binding::Functions(overloads)) => notes.meaning_of_call(&overloads[0].callee),
            Err(_) => None,
        };
        notes.refer(name.span, meaning);
    }

    /// Notes that `name` stands for what `entity` gives.
    fn note_use(&mut self, name: &Word, entity: impl FnOnce() -> Entity) {
        if let Some(notes) = self.script_notes() {
            notes.refer(name.span, notes.meaning(&entity()));
        }
    }

    /// Notes the overload that a call of `name`, or an operator, has come to.
    pub(super) fn note_call(&mut self, name: &Word, callee: &Callee) {
        if let Some(notes) = self.script_notes() {
            notes.refer(name.span, notes.meaning_of_call(callee));
        }
    }

    /// The type that `expr` would have at `cursor`, in a program of which `notes` were taken.
    pub fn type_at(&mut self, expr: &ast::Expr, cursor: &Cursor<'_>, notes: &Notes) -> Type {
        self.tree.open(None);
        self.scopes.push(Scope::default());
        for (id, definition) in cursor.visible {
            if let Some(ty) = notes.local_types.get(&id.0) {
                self.variable(&definition.name, ty, true);
            }
        }
        self.check_and_infer(expr).1
    }

    /// The methods of `ty`, the script's own first. An Int has those of Float too.
    pub fn method_offers(&self, ty: &Type, notes: &Notes) -> Vec<Offer> {
        if *ty == Type::Error {
            return self.all_method_offers(notes);
        }
        let widened = (*ty == Type::Int).then_some(&Type::Float);
        let mut methods = Vec::new();
        for ty in std::iter::once(ty).chain(widened) {
            for name in self.method_names(ty) {
                methods.push((name, self.methods(ty, name, true)));
            }
        }
        let is_built_in = |it: &[Candidate]| !matches!(it[0].callee, Callee::Script(..));
        methods.sort_by_key(|(name, overloads)| (is_built_in(overloads), *name));

        let offers = methods.into_iter().map(|(name, overloads)| Offer {
            meaning: notes.meaning_of_call(&overloads[0].callee),
            ..Offer::word(name, Kind::Method)
        });
        offers.collect()
    }

    /// The methods of every type, for a value whose own is not known.
    fn all_method_offers(&self, notes: &Notes) -> Vec<Offer> {
        let mut offers = Vec::new();
        for (name, overloads) in &self.symbols.methods {
            offers.extend(overloads.iter().map(|method| Offer {
                meaning: notes.meaning(&Entity::Function(method.id)),
                ..Offer::word(name, Kind::Method)
            }));
        }
        for name in BUILTINS.names().filter(|name| !is_private(name)) {
            let overloads = BUILTINS.overloads(name);
            if overloads.iter().any(|it| it.target.is_some()) {
                offers.push(Offer::word(name, Kind::Method));
            }
        }
        offers.sort_by(|a, b| a.word.cmp(&b.word));
        offers
    }
}
