//! The type checker. It turns the syntax tree into the typed tree that Simplex uses too.

mod calls;
mod declarations;
mod expressions;
mod geometry;
mod names;
mod statements;
mod types;

use std::fmt;

use hashbrown::HashMap;
use polyvm_vm::{FuncId, Global, Span, Ty};

pub(super) use self::calls::members_of;
use self::names::{Scope, Slot, Variable};
use self::statements::Exits;
use super::ast::{self, Action, File, Function, Type};
use crate::codegen::Builder;
use crate::codegen::tree::{Expr, Op, Tree};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::edits::Edits;
use crate::syntax::suggest::did_you_mean;

type Checked<T = Typed> = Result<T, Diagnostic>;

struct Typed {
    expr: Expr,
    ty: Type,
    span: Span,
}

#[derive(Clone)]
pub(super) struct FunctionDef {
    id: FuncId,
    params: Vec<Type>,
    result: Type,
    pub span: Span,
}

impl fmt::Display for FunctionDef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}({})",
            self.result,
            self.params
                .iter()
                .map(Type::to_string)
                .collect::<Vec<_>>()
                .join(", ")
        )
    }
}

/// What lasts from one input to the next.
#[derive(Clone, Default)]
pub(super) struct Symbols {
    pub functions: HashMap<String, FunctionDef>,
    globals: HashMap<String, Variable>,
    /// Holds what a plain `Display` shows.
    latest: Option<Global>,
    /// The globals that hold the answers to the last input, each with its label.
    pub answers: Vec<(String, Global, Type)>,
    /// What must change for the inputs to be one script.
    pub edits: Edits,
}

pub(super) struct GlobalVariable<'a> {
    pub name: &'a str,
    pub global: Global,
    pub ty: &'a Type,
    pub span: Span,
}

impl Symbols {
    /// In the order of their declarations.
    pub fn globals(&self) -> Vec<GlobalVariable<'_>> {
        let mut globals = Vec::new();
        for (name, Variable { slot, ty, span, .. }) in &self.globals {
            if let Slot::Global(global) = *slot {
                globals.push(GlobalVariable {
                    name,
                    global,
                    ty,
                    span: *span,
                });
            }
        }
        globals.sort_by_key(|variable| variable.span);
        globals
    }
}

pub(super) struct Checker<'a> {
    builder: &'a mut Builder,
    symbols: &'a mut Symbols,
    tree: Tree,
    is_debugging: bool,
    /// With none, variables are globals.
    scopes: Vec<Scope>,
    exits: Exits,
    /// The result of the function being checked.
    result: Option<Type>,
    /// Gives the globals their defaults, which a function may see before their declarations have run.
    prologue: Vec<Expr>,
    /// One for each function that has any.
    errors: Vec<Diagnostic>,
}

fn error<T>(span: Span, message: impl Into<String>) -> Checked<T> {
    Err(Diagnostic::error(span, message))
}

impl<'a> Checker<'a> {
    pub fn new(builder: &'a mut Builder, symbols: &'a mut Symbols, is_debugging: bool) -> Self {
        Self {
            builder,
            symbols,
            tree: Tree::default(),
            is_debugging,
            scopes: Vec::new(),
            exits: Exits::default(),
            result: None,
            prologue: Vec::new(),
            errors: Vec::new(),
        }
    }

    pub fn type_of(&mut self, expr: &ast::Expr) -> Checked<Type> {
        self.tree.open(None);
        self.check(expr).map(|typed| typed.ty)
    }

    /// Checks and lowers an input that starts at `start`. It may replace the functions of earlier ones.
    pub fn program(
        mut self,
        file: &File,
        start: u32,
        uses_repl_rules: bool,
    ) -> Result<FuncId, Vec<Diagnostic>> {
        let top = self.builder.declare("top level", Vec::new(), None);
        file.functions
            .iter()
            .try_for_each(|function| self.declare_function(function, start))?;
        if let Some(last) = file.missing_semicolon {
            self.symbols.edits.insert(last.end, ";");
        }

        self.tree.open(None);
        let step = |statement| {
            if uses_repl_rules {
                self.answered(statement)
            } else {
                self.statement(statement, false)
            }
        };
        let mut steps = file
            .statements
            .iter()
            .map(step)
            .collect::<Checked<Vec<_>>>()?;
        if let Some(main) = file
            .functions
            .iter()
            .find(|function| function.name.text == "main")
        {
            let FunctionDef { id, result, .. } = self.symbols.functions["main"].clone();
            steps.push(
                Op::Call(id)
                    .of([], self.result_ty(&result))
                    .at(main.name.span),
            );
        }
        let watch = |variable: &GlobalVariable<'_>| {
            Some((variable.global, self.watch(variable.name, variable.ty)?))
        };
        self.tree.visible_globals = self.symbols.globals().iter().filter_map(watch).collect();
        steps.insert(0, Expr::block(std::mem::take(&mut self.prologue)));
        self.tree.close(top, Vec::new(), Expr::block(steps));

        for function in &file.functions {
            if let Err(error) = self.function_body(function) {
                self.errors.push(error);
            }
        }
        if !self.errors.is_empty() {
            return Err(self.errors);
        }
        self.tree.lower(self.builder);
        Ok(top)
    }

    /// A statement in a conversation, which shows what it declares or computes.
    fn answered(&mut self, statement: &ast::Statement) -> Checked<Expr> {
        if let Action::Evaluate(value) = &statement.kind
            && !matches!(value.kind, ast::Kind::Assign(..))
        {
            let Typed { expr, ty, .. } = self.whole_statement(value)?;
            let Some(machine_ty) = self.result_ty(&ty) else {
                return Ok(expr.statement(statement.span));
            };
            let global = self.builder.global(machine_ty);
            self.symbols.answers.push((String::new(), global, ty));
            return Ok(Op::SetGlobal(global)
                .of([expr], None)
                .statement(statement.span));
        }
        let expr = self.statement(statement, false)?;
        let declared = self
            .symbols
            .globals()
            .into_iter()
            .filter(|variable| variable.span.start >= statement.span.start);
        let answers: Vec<_> = declared
            .map(|new| (format!("{} = ", new.name), new.global, new.ty.clone()))
            .collect();
        self.symbols.answers.extend(answers);
        Ok(expr)
    }

    fn declare_function(
        &mut self,
        Function {
            name,
            params,
            result,
            span,
            ..
        }: &Function,
        input_start: u32,
    ) -> Checked<()> {
        if calls::PRINTS.contains(&name.text.as_str()) {
            return error(
                name.span,
                format!("`{}` is built in, and cannot be redefined", name.text),
            );
        }
        if name.text == "main" && !params.is_empty() {
            return error(name.span, "`main` takes no parameters");
        }
        let params: Vec<_> = params.iter().map(|(_, ty)| ty.clone()).collect();
        let earlier = self.symbols.functions.remove(&name.text);
        if let Some(earlier) = &earlier {
            if earlier.span.start >= input_start {
                return Err(name.defined_twice("function", earlier.span));
            }
            self.symbols.edits.remove(earlier.span);
        }
        // A replacement of the same type takes the old one's place, so that its callers follow it.
        let id = match earlier {
            Some(old) if old.params == params && old.result == *result => old.id,
            _ => {
                let params = params.iter().map(|param| self.ty(param)).collect();
                let result = self.result_ty(result);
                self.builder.declare(&name.text, params, result)
            }
        };
        self.symbols.functions.insert(
            name.text.clone(),
            FunctionDef {
                id,
                params,
                result: result.clone(),
                span: *span,
            },
        );
        Ok(())
    }

    fn function_body(
        &mut self,
        Function {
            name,
            params,
            result,
            body,
            span,
        }: &Function,
    ) -> Checked<()> {
        self.tree.open(None);
        (self.result, self.exits, self.scopes) = (
            Some(result.clone()),
            Exits::default(),
            vec![Scope::default()],
        );
        params
            .iter()
            .try_for_each(|(name, ty)| self.introduce(name, ty, false).map(drop))?;
        let params = self.scopes[0].locals.clone();
        let body = self.scoped(|this| this.list(body, false))?;
        let ending = self.default_of(result).unwrap_or_else(|| {
            Expr::fail(format!(
                "`{}` reached its end without `return`, and a {result} has no default",
                name.text
            ))
        });
        let body = Expr::block(vec![
            body,
            ending.at(Span {
                start: span.end - 1,
                ..*span
            }),
        ]);
        self.tree
            .close(self.symbols.functions[&name.text].id, params, body);
        Ok(())
    }

    /// The end of a message about an unknown `name`. The search is slow, so it is only made for an error that is shown.
    fn suggestion<'k>(&self, name: &str, known: impl IntoIterator<Item = &'k str>) -> String {
        if self.errors.len() < Diagnostic::MAX_SHOWN {
            did_you_mean(name, known)
        } else {
            String::new()
        }
    }

    fn latest(&mut self) -> Global {
        *self
            .symbols
            .latest
            .get_or_insert_with(|| self.builder.global(Ty::ANY))
    }
}
