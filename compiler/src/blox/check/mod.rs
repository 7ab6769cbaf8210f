//! The type checker. It turns the syntax tree into the typed tree that Simplex uses too.
//!
//! It makes one pass, in which checking a construct also builds its typed tree. Functions are
//! declared first, so that calls may come before definitions. Their bodies are checked last, so
//! that they see every top-level variable.

mod calls;
mod declarations;
mod expressions;
mod geometry;
mod names;
mod notes;
mod recovery;
mod sets;
mod solutions;
mod statements;
mod types;

use std::fmt;

use hashbrown::HashSet;
use polyvm_vm::{FuncId, Global, Span, Ty};
use rpds::HashTrieMapSync;

pub(super) use self::calls::PRINTS;
pub(super) use self::calls::members_of;
use self::names::{Scope, Variable, VariableSlot};
pub(super) use self::notes::Notes;
use self::statements::JumpTargets;
use super::ast::{self, File, Function, StatementKind, Type};
use crate::codegen::Builder;
use crate::codegen::tree::{Expr, Op, Tree, Watch};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::transcript::{Definition, Edits, Redefinition, Redefinitions, Role};

type Checked<T = Typed> = Result<T, Diagnostic>;

/// A checked expression, with its Blox type.
struct Typed {
    expr: Expr,
    ty: Type,
    span: Span,
}

/// A function's signature. It displays as `int(float, bool)`.
#[derive(Clone)]
pub(super) struct FunctionDef {
    id: FuncId,
    params: Vec<Type>,
    result: Type,
    pub span: Span,
}

impl FunctionDef {
    pub fn definition(&self, name: &str) -> Definition {
        Definition {
            name: name.to_owned(),
            role: Role::Function,
            span: self.span,
        }
    }
}

impl fmt::Display for FunctionDef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let params: Vec<_> = self.params.iter().map(Type::to_string).collect();
        write!(f, "{}({})", self.result, params.join(", "))
    }
}

/// The declarations that last from one REPL input to the next. A clone shares the tables.
#[derive(Clone, Default)]
pub(super) struct Symbols {
    pub functions: HashTrieMapSync<String, FunctionDef>,
    globals: HashTrieMapSync<String, Variable>,
    /// The global that holds what a plain `Display` shows.
    latest: Option<Global>,
    /// What the REPL is to show after the input that was compiled last.
    pub answers: Vec<ReplAnswer>,
    /// The changes that turn the REPL's inputs into one script, for `:save`.
    pub edits: Edits,
    pub redefinitions: Redefinitions,
}

/// A value that the REPL shows once its input has run.
#[derive(Clone)]
pub(super) struct ReplAnswer {
    /// What is written before the value, such as `x = `.
    pub label: String,
    pub global: Global,
    pub ty: Type,
}

/// A variable that is declared at the top level.
pub(super) struct GlobalVariable<'a> {
    pub name: &'a str,
    pub global: Global,
    pub ty: &'a Type,
    pub span: Span,
}

impl Symbols {
    /// Makes a variable of a paused run, which is in `global`, visible to later inputs.
    pub fn add_variable(&mut self, watch: &Watch, global: Global) {
        let ty: &Type = watch.ty.downcast_ref().expect("a variable of Blox");
        let variable = Variable {
            slot: VariableSlot::Global(global),
            ty: ty.clone(),
            span: Span::default(),
            is_implicit: false,
        };
        self.globals.insert_mut(watch.name.clone(), variable);
    }

    /// The top-level variables, in the order of their declarations.
    pub fn globals(&self) -> Vec<GlobalVariable<'_>> {
        let mut globals = Vec::new();
        for (name, Variable { slot, ty, span, .. }) in &self.globals {
            if let VariableSlot::Global(global) = *slot {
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

/// The state of checking one input.
pub(super) struct Checker<'a> {
    builder: &'a mut Builder,
    symbols: &'a mut Symbols,
    tree: Tree,
    is_debugging: bool,
    /// The open scopes, innermost last. While there are none, new variables are globals.
    scopes: Vec<Scope>,
    jump_targets: JumpTargets,
    /// The result type of the function being checked, or `None` at the top level.
    result: Option<Type>,
    /// Gives the globals their defaults, which a function may see before their declarations have
    /// run.
    prologue: Vec<Expr>,
    /// The globals that have been declared since the REPL's last statement began.
    new_globals: Vec<ReplAnswer>,
    /// The names that an error may have kept from being defined.
    doubtful_names: HashSet<String>,
    /// Whether this is a block of a statement that failed to parse, which may be a loop or a
    /// function.
    is_in_broken: bool,
    /// What is noted for an editor. A program of which notes are taken is not lowered.
    notes: Option<&'a mut Notes>,
    /// Where the input starts. What earlier ones have declared may be replaced.
    input_start: u32,
    /// Where the last name that has been read as a variable ends. In `int n = n + 1`, that is how
    /// far `n` still means an earlier input's variable.
    last_read_end: u32,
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
            jump_targets: JumpTargets::default(),
            result: None,
            prologue: Vec::new(),
            new_globals: Vec::new(),
            doubtful_names: HashSet::new(),
            is_in_broken: false,
            notes: None,
            input_start: 0,
            last_read_end: 0,
            errors: Vec::new(),
        }
    }

    /// The type of an expression, for the REPL's `:type`.
    pub fn type_of(mut self, expr: &ast::Expr) -> Result<Type, Vec<Diagnostic>> {
        self.tree.open(None);
        let checked = self.check(expr);
        match self.record(checked) {
            Some(typed) if self.errors.is_empty() => Ok(typed.ty),
            _ => Err(Diagnostic::independent(self.errors)),
        }
    }

    /// Checks and lowers an input that starts at `start`, with its statements as the body of `top`.
    /// It may replace the functions and variables of earlier ones.
    pub fn program(
        mut self,
        top: FuncId,
        file: &File,
        start: u32,
        uses_repl_rules: bool,
    ) -> Result<(), Vec<Diagnostic>> {
        self.input_start = start;
        self.errors.clone_from(&file.errors);
        self.doubtful_names.clone_from(&file.doubtful_names);
        self.declare_functions(&file.functions, start);
        self.note_file(file);
        if let Some(last) = file.missing_semicolon {
            self.symbols.edits.insert(last.end, ";");
        }

        self.tree.open(None);
        let mut steps = Vec::new();
        let mut broken = Vec::new();
        for statement in &file.statements {
            let step = match &statement.kind {
                // It may be a function, so it is checked when all the variables are known.
                StatementKind::Error(remains) => {
                    broken.push(remains);
                    continue;
                }
                _ if uses_repl_rules => self.repl_statement(statement),
                _ => self.statement(statement, false),
            };
            steps.push(self.or_stand_in(step));
        }
        for remains in broken {
            let checked = self.remains(remains);
            self.record(checked);
        }

        // `main` runs after the statements, but only in the input that defines it.
        let mut functions = file.functions.iter();
        if let Some(main) = functions.find(|function| function.name.text == "main")
            && let Some(FunctionDef { id, result, .. }) =
                self.symbols.functions.get("main").cloned()
        {
            let call = Op::Call(id).of([], self.result_ty(&result));
            steps.push(call.at(main.name.span));
        }

        let watch = |variable: &GlobalVariable<'_>| {
            Some((variable.global, self.watch(variable.name, variable.ty)?))
        };
        if self.is_debugging {
            self.tree.visible_globals = self.symbols.globals().iter().filter_map(watch).collect();
        }
        steps.insert(0, Expr::block(std::mem::take(&mut self.prologue)));
        self.tree.close(top, Vec::new(), Expr::block(steps));

        for function in &file.functions {
            let checked = self.function_body(function);
            self.record(checked);
        }
        if !self.errors.is_empty() {
            return Err(Diagnostic::independent(self.errors));
        }
        if self.notes.is_none() {
            self.tree.lower(self.builder);
        }
        Ok(())
    }

    /// A top-level statement in the REPL, which shows what it declares or computes.
    fn repl_statement(&mut self, statement: &ast::Statement) -> Checked<Expr> {
        if let StatementKind::Evaluate(value) = &statement.kind
            && !matches!(value.kind, ast::ExprKind::Assign(..))
        {
            let Typed { expr, ty, .. } = self.whole_statement(value)?;
            let Some(machine_ty) = self.result_ty(&ty) else {
                return Ok(expr.statement(statement.span));
            };
            let global = self.builder.global(machine_ty);
            self.symbols.answers.push(ReplAnswer {
                label: String::new(),
                global,
                ty,
            });
            return Ok(Op::SetGlobal(global)
                .of([expr], None)
                .statement(statement.span));
        }

        self.new_globals.clear();
        let expr = self.statement(statement, false)?;
        self.symbols.answers.append(&mut self.new_globals);
        Ok(expr)
    }

    /// Records the signatures. One that is refused makes its name doubtful.
    fn declare_functions(&mut self, functions: &[Function], input_start: u32) {
        let mut refused = Vec::new();
        for function in functions {
            if let Err(error) = self.declare_function(function, input_start) {
                self.errors.push(error);
                refused.push(&function.name.text);
            }
        }
        for name in refused {
            self.symbols.functions.remove_mut(name);
            self.doubtful_names.insert(name.clone());
        }
    }

    /// Records a signature. A function from before `input_start` may be replaced.
    fn declare_function(&mut self, function: &Function, input_start: u32) -> Checked<()> {
        let Function {
            name,
            params,
            result,
            span,
            ..
        } = function;
        if PRINTS.contains(&name.text.as_str()) {
            return error(
                name.span,
                format!("`{}` is built in, and cannot be redefined", name.text),
            );
        }
        if name.text == "main" && !params.is_empty() {
            return error(name.span, "`main` takes no parameters");
        }

        let params: Vec<_> = params.iter().map(|(_, ty)| ty.clone()).collect();
        let earlier = self.symbols.functions.get(&name.text).cloned();
        if let Some(earlier) = &earlier {
            if earlier.span.start >= input_start {
                return Err(name.defined_twice("function", earlier.span));
            }
            let is_same_type = earlier.params == params && earlier.result == *result;
            let earlier = earlier.definition(&name.text);
            let redefinition = Redefinition::hoisted(earlier, input_start, is_same_type);
            self.symbols.redefinitions.push(redefinition);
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
        self.symbols.functions.insert_mut(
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

    /// Checks a function that has been declared, and adds it to the tree.
    fn function_body(&mut self, function: &Function) -> Checked<()> {
        let Function {
            name,
            params,
            result,
            body,
            span,
        } = function;
        self.tree.open(None);
        self.result = Some(result.clone());
        self.jump_targets = JumpTargets::default();

        // The parameters have a scope of their own, outside that of the body.
        self.scopes = vec![Scope::default()];
        for (name, ty) in params {
            let slot = self.introduce(name, ty, false);
            self.record(slot);
        }
        let params = self.scopes[0].locals.clone();
        let body = self.scoped(|this| this.list(body, false))?;

        // A function that reaches its end returns the default of its type.
        let ending = self.default_of(result).unwrap_or_else(|| {
            Expr::fail(format!(
                "`{}` reached its end without `return`, and a {result} has no default",
                name.text
            ))
        });
        let closing_brace = Span {
            start: span.end - 1,
            ..*span
        };
        let body = Expr::block(vec![body, ending.at(closing_brace)]);
        // A function whose signature was refused has no place in the program.
        if let Some(declared) = self.symbols.functions.get(&name.text) {
            self.tree.close(declared.id, params, body);
        }
        Ok(())
    }

    /// The end of a message about an unknown `name`. The search is slow, so it is only made for an
    /// error that is shown.
    fn suggestion<'k>(&self, name: &str, known: impl IntoIterator<Item = &'k str>) -> String {
        if self.errors.len() < Diagnostic::MAX_SHOWN {
            did_you_mean(name, known)
        } else {
            String::new()
        }
    }

    /// The global that a plain `Display` reads. It is made on first use.
    fn latest(&mut self) -> Global {
        *self
            .symbols
            .latest
            .get_or_insert_with(|| self.builder.global(Ty::ANY))
    }
}
