//! What the checker notes for an editor: each definition, and what each name resolves to.

use std::cell::RefCell;

use hashbrown::HashMap;
use polyvm_vm::Span;

use super::calls::PRINTS;
use super::{Checker, Symbols, members_of};
use crate::blox::ast::{self, ExprKind, File, Statement, StatementKind, Type, Word};
use crate::blox::parser::parse_expression;
use crate::codegen::Builder;
use crate::index::{Cursor, Definition, DefinitionId, Index, Kind, Meaning, Offer};

/// How far back from a `.` the operand is looked for. The search is quadratic in this.
const MAX_OPERAND_BYTES: usize = 200;

/// The index of a file, as far as it has been checked.
#[derive(Default)]
pub(in crate::blox) struct Notes {
    index: Index,
    functions: HashMap<String, DefinitionId>,
    /// The variables, by the place of their names.
    variables: HashMap<Span, (DefinitionId, Type)>,
    /// The members of all types, by name.
    members: HashMap<&'static str, DefinitionId>,
    /// The functions and statements that have a scope of their own.
    blocks: Vec<Span>,
    /// The parameters of all the functions, in order.
    parameters: Vec<Span>,
    /// The latest statement that declares variables.
    declaration: Span,
}

impl Notes {
    /// Defines the functions of `file`, which can be called from anywhere, and the members.
    fn begin(&mut self, file: &File) {
        for function in &file.functions {
            let mut params = Vec::new();
            for (name, ty) in &function.params {
                params.push(format!("{ty} {}", name.text));
                self.parameters.push(name.span);
            }
            let name = &function.name;
            let signature = format!("{} {}({})", function.result, name.text, params.join(", "));
            let definition = Definition::new(name, Kind::Function, signature);
            let id = self.index.define(definition.spanning(function.span));
            self.functions.entry(name.text.clone()).or_insert(id);
            self.blocks.push(function.span);
        }

        for (name, kind, signature) in MEMBERS {
            let member = Definition::built_in(name, kind, signature.to_owned());
            let id = self.index.define(member.in_scope(None));
            self.members.insert(name, id);
        }
    }

    /// The index. It keeps the checker's tables, to find the type of what stands before a `.`.
    pub fn finish(mut self, builder: Builder, symbols: Symbols) -> Index {
        let mut index = std::mem::take(&mut self.index);
        index.scope_locals(std::mem::take(&mut self.blocks));
        let tables = RefCell::new((builder, symbols));
        index.completer = Some(Box::new(move |cursor| {
            let operand = last_operand(cursor.before.strip_suffix('.')?);
            let (builder, symbols) = &mut *tables.borrow_mut();
            let checker = Checker::new(builder, symbols, false);
            let ty = operand.and_then(|operand| self.type_at(cursor, &operand, checker));
            let members = members_of(&ty.unwrap_or(Type::Void)).iter();
            Some(members.map(|name| self.offer(name)).collect())
        }));
        index
    }

    /// The type that `expr` would have at `cursor`.
    fn type_at(&self, cursor: &Cursor<'_>, expr: &ast::Expr, mut checker: Checker) -> Option<Type> {
        checker.tree.open(None);
        checker.scopes.push(Default::default());
        for (_, definition) in cursor.visible.iter().filter(|(_, it)| it.is_local) {
            let name = Word {
                text: definition.name.clone(),
                span: definition.span,
            };
            let (_, ty) = self.variables.get(&name.span)?;
            checker.introduce(&name, ty, false).ok()?;
        }
        checker.check(expr).ok().map(|typed| typed.ty)
    }

    fn offer(&self, member: &str) -> Offer {
        let row = MEMBERS.iter().find(|(name, ..)| *name == member);
        Offer {
            meaning: self.members.get(member).copied().map(Meaning::Defined),
            ..Offer::word(member, row.map_or(Kind::Field, |&(_, kind, _)| kind))
        }
    }
}

/// How to declare each of [`members_of`], whose names no two types use in different ways.
const MEMBERS: [(&str, Kind, &str); 9] = [
    ("x", Kind::Field, "int x // the extent along x, in blocks"),
    ("y", Kind::Field, "int y // the extent along y, in blocks"),
    ("z", Kind::Field, "int z // the extent along z, in blocks"),
    ("blocks", Kind::Field, "int blocks // how many it has"),
    ("frames", Kind::Field, "int frames // how many it has"),
    ("size", Kind::Field, "int size // how many items it has"),
    ("add", Kind::Method, "void add(member)"),
    ("remove", Kind::Method, "void remove(member)"),
    ("contains", Kind::Method, "bool contains(member)"),
];

/// The shortest expression that `text` ends in and that starts with a whole name, such as `a[i]`.
fn last_operand(text: &str) -> Option<ast::Expr> {
    let is_name_part = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let mut starts = text.char_indices().rev().take(MAX_OPERAND_BYTES);
    starts.find_map(|(at, first)| {
        let starts_name = is_name_part(first) && !text[..at].ends_with(is_name_part);
        starts_name.then(|| parse_expression(&text[at..], 0).ok())?
    })
}

impl<'a> Checker<'a> {
    /// Has the checker fill `notes`, if there are any.
    pub fn noting(mut self, notes: Option<&'a mut Notes>) -> Self {
        self.notes = notes;
        self
    }

    pub(super) fn note_file(&mut self, file: &File) {
        if let Some(notes) = &mut self.notes {
            notes.begin(file);
        }
    }

    /// Notes a variable that is about to join the innermost scope.
    pub(super) fn note_variable(&mut self, name: &Word, ty: &Type) {
        let Some(notes) = &mut self.notes else {
            return;
        };
        let kind = match notes.parameters.binary_search(&name.span) {
            Ok(_) => Kind::Parameter,
            Err(_) => Kind::Variable,
        };
        let mut variable = Definition::new(name, kind, format!("{ty} {}", name.text));
        if notes.declaration.to(name.span) == notes.declaration {
            variable = variable.spanning(notes.declaration);
        }
        variable.is_local = !self.scopes.is_empty();
        let id = notes.index.define(variable);
        notes.variables.insert(name.span, (id, ty.clone()));
    }

    /// Notes what `expr` names, if it is a variable or a call.
    pub(super) fn note_name(&mut self, expr: &ast::Expr) {
        let Some(notes) = &self.notes else {
            return;
        };
        let id = match &expr.kind {
            ExprKind::Name(name) => {
                let variable = self.visible(name);
                variable.and_then(|it| Some(notes.variables.get(&it.span)?.0))
            }
            ExprKind::Call(name, _) => notes.functions.get(name).copied(),
            _ => return,
        };
        let meaning = id.map(Meaning::Defined).or_else(|| {
            let is_called =
                |print: &_| matches!(&expr.kind, ExprKind::Call(name, _) if name == print);
            let print = PRINTS.into_iter().find(is_called)?;
            Some(Meaning::built_in(Kind::Function, print))
        });
        if let (Some(notes), Some(meaning)) = (&mut self.notes, meaning) {
            notes.index.refer(expr.span, meaning);
        }
    }

    /// Notes a statement that declares variables, or whose variables end with it.
    pub(super) fn note_statement(&mut self, statement: &Statement) {
        let Some(notes) = &mut self.notes else {
            return;
        };
        match &statement.kind {
            StatementKind::Declare(_) => notes.declaration = statement.span,
            // An assignment may declare a variable, which outlasts it.
            StatementKind::Evaluate(_) => {}
            // The structure itself lasts beyond the statement, and only its frames do not.
            StatementKind::Structure { name, .. } => notes.blocks.push(Span {
                start: name.span.end,
                ..statement.span
            }),
            _ => notes.blocks.push(statement.span),
        }
    }
}
