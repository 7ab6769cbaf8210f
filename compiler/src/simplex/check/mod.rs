//! The type checker. It turns the syntax tree into the shared typed tree.
//!
//! Checking an expression has two steps, as in bidirectional typing. [`Checker::check`] gives a
//! [`Checked`], whose type may still be open. Then [`Checker::convert`] fits that to the type that
//! its context expects, or [`Checker::infer`] gives it its own type where nothing is expected.
//!
//! The checker goes on after an error, so as to report as many as it can. A faulty expression gets
//! [`Type::Error`], which fits everywhere, so one mistake gives one message.

mod broken;
mod calls;
mod control;
mod convert;
mod definitions;
mod expressions;
mod functions;
mod globals;
mod loops;
mod names;
mod notes;
mod overloads;
mod products;
mod sources;
mod traps;
mod types;

use hashbrown::{HashMap, HashSet};
use polyvm_runtime::simplex::Type;
use polyvm_vm::Span;

use self::broken::Doubts;
use self::convert::Checked;
pub(super) use self::globals::Override;
pub(super) use self::notes::{Entity, Notes};
use self::products::ProductContents;
use self::traps::CutFinder;
pub(super) use self::traps::trap_warning;
use super::ast;
use super::symbols::{FunctionDef, ModuleId, Symbols};
use crate::codegen::Builder;
use crate::codegen::tree::{Expr, Local, Tree};
use crate::language::Options;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;

/// The names that one function body or block declares.
#[derive(Default)]
struct Scope {
    variables: HashMap<String, (Local, Type)>,
    /// The overloads of each local function, and the variable that holds their environment.
    functions: HashMap<String, (Vec<FunctionDef>, Local)>,
    /// The variables that need a register when the scope is entered. Parameters have one already.
    declared: Vec<Local>,
    /// Whether the checker is on the right of an `and` or `or`, where code may not run.
    may_skip: bool,
}

/// The inline expansion of a built-in from the prelude.
#[derive(Clone)]
struct Expansion {
    /// What `X` stands for: the element type of the target, if that is a vector.
    element: Option<Type>,
}

/// Calls of built-ins that together suggest a program for the original dialect. `cuboid` is the
/// original's name, and a `cylinder` lies differently there.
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

/// Checks one input, and adds its definitions to the symbol table and its code to the builder.
pub(super) struct Checker<'a> {
    builder: &'a mut Builder,
    symbols: &'a mut Symbols,
    options: &'a Options,
    tree: Tree,
    /// The position in the sources at which this input starts.
    input_start: u32,
    /// The module whose code is being checked.
    module: ModuleId,
    /// The open scopes, the innermost last.
    scopes: Vec<Scope>,
    /// Set while the code being checked is the prelude's and not the script's.
    expansion: Option<Expansion>,
    /// Globals of this module that are declared further down than the initialiser being checked.
    later_globals: HashSet<String>,
    /// Whether any code so far calls a function of the script. From then on, a function may see a
    /// global before it is set, so each new global gets a flag that says whether it has been.
    has_script_call: bool,
    dialect_clues: DialectClues,
    cuts: CutFinder,
    product_contents: ProductContents,
    doubts: Doubts,
    /// What is noted for an editor. A program of which notes are taken is not lowered.
    pub notes: Option<&'a mut Notes>,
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
            input_start: 0,
            module: ModuleId::MAIN,
            scopes: Vec::new(),
            expansion: None,
            later_globals: HashSet::new(),
            has_script_call: false,
            dialect_clues: DialectClues::default(),
            cuts: CutFinder::default(),
            product_contents: ProductContents::default(),
            doubts: Doubts::default(),
            notes: None,
            errors: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The type that an expression would have in the main file.
    pub fn type_of(&mut self, expr: &ast::Expr) -> Type {
        self.tree.open(None);
        self.scopes.push(Scope::default());
        let checked = self.check(expr);
        self.infer(checked).1
    }

    /// Reports an error, and returns a stand-in for the faulty expression.
    fn report(&mut self, error: Diagnostic) -> Checked {
        let span = error.span();
        if !error.is_follow_on() {
            self.errors.push(error);
        }
        Checked::error(span)
    }

    fn error(&mut self, span: Span, message: impl Into<String>) -> Checked {
        self.report(Diagnostic::error(span, message))
    }

    /// Whether an error at `span` would be among the first in the source, which are all that the
    /// user sees.
    fn would_show(&self, span: Span) -> bool {
        let mut earlier = self.errors.iter().filter(|error| error.span() <= span);
        earlier.nth(Diagnostic::MAX_SHOWN - 1).is_none()
    }

    /// The "did you mean" that ends a message about an unknown `name`. The search is slow, so it is
    /// made only for an error that will be shown.
    fn suggestion<'k>(&self, name: &ast::Word, known: impl IntoIterator<Item = &'k str>) -> String {
        if self.would_show(name.span) {
            did_you_mean(&name.text, known)
        } else {
            String::new()
        }
    }

    /// Marks `expr` with its place in the source, for errors at run time. Code from the prelude is
    /// left unmarked, so that its errors point at the script's call.
    fn at(&self, expr: Expr, span: Span) -> Expr {
        if self.expansion.is_some() {
            expr
        } else {
            expr.at(span)
        }
    }

    /// An expression at `span` whose type is known.
    fn typed(&self, expr: Expr, ty: Type, span: Span) -> Checked {
        Checked::new(self.at(expr, span), ty, span)
    }

    /// Runs `check` in a new scope. Returns the variables that it declared, and its result.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> (Vec<Local>, T) {
        self.scopes.push(Scope::default());
        let checked = check(self);
        let scope = self.scopes.pop().expect("the scope is still there");
        (scope.declared, checked)
    }

    /// The innermost scope.
    fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("a scope is open")
    }
}
