//! The type checker. It turns the syntax tree into the shared typed tree, and reports every error that it can.

mod calls;
mod control;
mod convert;
mod definitions;
mod expressions;
mod functions;
mod names;
mod types;

use hashbrown::{HashMap, HashSet};
use polyvm_runtime::simplex::Type;
use polyvm_vm::Span;

use self::convert::Checked;
pub(super) use self::definitions::Override;
use super::ast;
use super::symbols::{FunctionDef, ModuleId, Symbols};
use crate::codegen::Builder;
use crate::codegen::tree::{Expr, Local, Tree};
use crate::language::Options;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;

#[derive(Default)]
struct Scope {
    variables: HashMap<String, (Local, Type)>,
    /// Local functions, and the variable that holds their environment.
    functions: HashMap<String, (Vec<FunctionDef>, Local)>,
    /// What must be given a register on the way in.
    declared: Vec<Local>,
    /// What is being checked is on the right of `and` or `or`, and so may not run.
    may_skip: bool,
}

/// Where a built-in's body is being put in place of a call.
#[derive(Clone)]
struct Expansion {
    /// What `X` stands for.
    element: Option<Type>,
}

/// Calls of built-ins that together suggest a program for the original dialect.
#[derive(Default)]
struct DialectClues {
    first_cylinder: Option<Span>,
    has_cuboid: bool,
}

impl DialectClues {
    fn note_call(&mut self, name: &ast::Word) {
        match name.text.as_str() {
            "cylinder" if self.first_cylinder.is_none() => self.first_cylinder = Some(name.span),
            "cuboid" => self.has_cuboid = true,
            _ => {}
        }
    }
}

pub(super) struct Checker<'a> {
    builder: &'a mut Builder,
    symbols: &'a mut Symbols,
    options: &'a Options,
    tree: Tree,
    module: ModuleId,
    scopes: Vec<Scope>,
    expansion: Option<Expansion>,
    /// Globals of this module that are declared further down than the initialiser being checked.
    later_globals: HashSet<String>,
    /// Whether anything checked so far calls one of the script's functions.
    has_called: bool,
    dialect_clues: DialectClues,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Checker<'a> {
    pub fn new(builder: &'a mut Builder, symbols: &'a mut Symbols, options: &'a Options) -> Self {
        Self {
            builder,
            symbols,
            options,
            tree: Tree::default(),
            module: ModuleId::MAIN,
            scopes: Vec::new(),
            expansion: None,
            later_globals: HashSet::new(),
            has_called: false,
            dialect_clues: DialectClues::default(),
            errors: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The type of an expression, as it stands in the main file.
    pub fn type_of(&mut self, expr: &ast::Expr) -> Type {
        self.tree.open(None);
        self.scopes.push(Scope::default());
        let checked = self.check(expr);
        self.settle(checked).1
    }

    /// Reports an error. Its value has a type that fits anywhere, so that one mistake is reported once.
    fn refuse(&mut self, error: Diagnostic) -> Checked {
        let span = error.span();
        self.errors.push(error);
        Checked::new(Expr::int(0), Type::Error, span)
    }

    fn error(&mut self, span: Span, message: impl Into<String>) -> Checked {
        self.refuse(Diagnostic::error(span, message))
    }

    /// Whether an error at `span` would be among the first in the source, which are all that the user sees.
    fn would_show(&self, span: Span) -> bool {
        self.errors
            .iter()
            .filter(|error| error.span() <= span)
            .nth(Diagnostic::MAX_SHOWN - 1)
            .is_none()
    }

    /// The end of a message about an unknown `name`. The search is slow, so it is only made for an error that is shown.
    fn suggestion<'k>(&self, name: &ast::Word, known: impl IntoIterator<Item = &'k str>) -> String {
        if self.would_show(name.span) {
            did_you_mean(&name.text, known)
        } else {
            String::new()
        }
    }

    /// Places `expr` in the source. A built-in's body has no place of its own, and takes that of its call.
    fn at(&self, expr: Expr, span: Span) -> Expr {
        if self.expansion.is_some() {
            expr
        } else {
            expr.at(span)
        }
    }

    fn done(&self, expr: Expr, ty: Type, span: Span) -> Checked {
        Checked::new(self.at(expr, span), ty, span)
    }

    /// Runs `check` in a new scope, and returns the variables that it declared too.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> (Vec<Local>, T) {
        self.scopes.push(Scope::default());
        let checked = check(self);
        (
            self.scopes
                .pop()
                .expect("the scope is still there")
                .declared,
            checked,
        )
    }

    fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("a scope is open")
    }
}
