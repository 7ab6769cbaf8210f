//! Scopes, variables, and the places that can be assigned to.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use polyvm_vm::{Global, Span, Ty};

use super::{Checked, Checker, ReplAnswer, Typed, error};
use crate::blox::ast::{self, ExprKind, Type, Word};
use crate::blox::show;
use crate::codegen::tree::{Expr, Local, Op, Watch};
use crate::transcript::{Definition, Redefinition, Role};

/// Where a variable is stored.
#[derive(Clone, Copy)]
pub(super) enum VariableSlot {
    Local(Local),
    Global(Global),
}

/// An entry in a symbol table.
#[derive(Clone)]
pub(super) struct Variable {
    pub slot: VariableSlot,
    pub ty: Type,
    pub span: Span,
    /// Whether it was declared by assigning to an unknown name.
    pub is_implicit: bool,
}

/// The variables of one block.
#[derive(Default)]
pub(super) struct Scope {
    pub variables: HashMap<String, Variable>,
    /// The same variables in the order of their declarations, for the typed tree.
    pub locals: Vec<Local>,
    /// Doubtful names, which hide the variables of outer scopes.
    pub hidden: HashSet<String>,
}

/// The left side of an assignment. An element's array and index are held in locals, so that `a[f()]
/// += 1` calls `f` once.
#[derive(Clone, Copy)]
pub(super) enum Lvalue {
    Variable(VariableSlot),
    Element { array: Local, index: Local },
}

impl Checker<'_> {
    /// How the debugger is to show a variable, if there is a debugger.
    pub(super) fn watch(&self, name: &str, ty: &Type) -> Option<Watch> {
        let ty = self.is_debugging.then(|| ty.clone())?;
        Some(Watch {
            name: name.to_owned(),
            ty: Arc::new(ty.clone()),
            show: Arc::new(move |value, _| show::in_brief(value, &ty)),
        })
    }

    /// Runs `check` in a new scope.
    pub(super) fn scoped(
        &mut self,
        check: impl FnOnce(&mut Self) -> Checked<Expr>,
    ) -> Checked<Expr> {
        self.scopes.push(Scope::default());
        let body = check(self);
        let scope = self.scopes.pop().expect("the scope is still there");
        Ok(Expr::scope(scope.locals, body?))
    }

    /// Evaluates `values` in order into temporaries, and then the expression that `body` builds
    /// from those.
    pub(super) fn with_values(
        &mut self,
        values: Vec<Expr>,
        body: impl FnOnce(&mut Self, &[Local]) -> Checked<Expr>,
    ) -> Checked<Expr> {
        let locals: Vec<_> = values
            .iter()
            .map(|value| self.tree.local(value.ty.unwrap_or(Ty::Int), None))
            .collect();
        let mut steps = Vec::new();
        for (&local, value) in locals.iter().zip(values) {
            steps.push(self.tree.declare(local, value));
        }
        steps.push(body(self, &locals)?);
        Ok(Expr::scope(locals, Expr::block(steps)))
    }

    /// The variable that `name` refers to here.
    pub(super) fn visible(&self, name: &str) -> Option<&Variable> {
        for scope in self.scopes.iter().rev() {
            let variable = scope.variables.get(name);
            if variable.is_some() || scope.hidden.contains(name) {
                return variable;
            }
        }
        self.symbols.globals.get(name)
    }

    /// The variable of this name in the innermost scope.
    pub(super) fn in_innermost_scope(&self, name: &str) -> Option<&Variable> {
        match self.scopes.last() {
            Some(scope) => scope.variables.get(name),
            None => self.symbols.globals.get(name),
        }
    }

    /// Like [`Self::visible`], but an unknown name is an error.
    fn variable(&self, name: &str, span: Span) -> Checked<Variable> {
        self.visible(name).cloned().ok_or_else(|| {
            let scopes = self.scopes.iter().rev();
            let locals = scopes.flat_map(|scope| scope.variables.keys());
            let known = locals.chain(self.symbols.globals.keys());
            let hint = self.suggestion(name, known.map(String::as_str));
            self.unknown(
                name,
                span,
                format!("there is no variable `{name}` here{hint}"),
            )
        })
    }

    /// Adds a variable to the innermost scope, without giving it a value.
    pub(super) fn introduce(
        &mut self,
        name: &Word,
        ty: &Type,
        is_implicit: bool,
    ) -> Checked<VariableSlot> {
        let earlier = self.in_innermost_scope(&name.text).cloned();
        if let Some(earlier) = &earlier
            && earlier.span.start >= self.input_start
        {
            let error = name.defined_twice("variable", earlier.span);
            // The later uses could mean either of the two.
            if earlier.ty != *ty {
                self.hide(&name.text);
            }
            return Err(error);
        }

        self.note_variable(name, ty);
        let machine_ty = self.ty(ty);
        let watch = self.watch(&name.text, ty);
        let variable_in = |slot| Variable {
            slot,
            ty: ty.clone(),
            span: name.span,
            is_implicit,
        };
        if let Some(scope) = self.scopes.last_mut() {
            let local = self.tree.local(machine_ty, watch);
            let slot = VariableSlot::Local(local);
            scope.locals.push(local);
            scope.variables.insert(name.text.clone(), variable_in(slot));
            return Ok(slot);
        }

        let reused = earlier.and_then(|earlier| self.replace_global(name, ty, &earlier));
        let global = reused.unwrap_or_else(|| self.new_global(ty));
        let slot = VariableSlot::Global(global);
        self.symbols
            .globals
            .insert_mut(name.text.clone(), variable_in(slot));
        self.new_globals.push(ReplAnswer {
            label: format!("{} = ", name.text),
            global,
            ty: ty.clone(),
        });
        Ok(slot)
    }

    /// Adds a variable to the innermost scope, and returns the code that sets it to `value`.
    pub(super) fn declare(
        &mut self,
        name: &Word,
        ty: &Type,
        value: Expr,
        is_implicit: bool,
    ) -> Checked<Expr> {
        Ok(match self.introduce(name, ty, is_implicit)? {
            VariableSlot::Local(local) => self.tree.declare(local, value),
            VariableSlot::Global(global) => Op::SetGlobal(global).of([value], None),
        })
    }

    fn new_global(&mut self, ty: &Type) -> Global {
        let machine_ty = self.ty(ty);
        let global = self.builder.global(machine_ty);
        // Globals start as zero, which is the default of every scalar.
        if !ty.is_scalar()
            && let Some(default) = self.default_of(ty)
        {
            self.prologue
                .push(Op::SetGlobal(global).of([default], None));
        }
        global
    }

    /// Replaces the variable of an `earlier` input. If the type is the same, returns its global,
    /// which is to be used again so that the functions that read it see the new value.
    fn replace_global(&mut self, name: &Word, ty: &Type, earlier: &Variable) -> Option<Global> {
        let is_same_type = earlier.ty == *ty;
        self.symbols.redefinitions.push(Redefinition {
            earlier: Definition {
                name: name.text.clone(),
                role: Role::Declarator,
                span: earlier.span,
            },
            input_start: self.input_start,
            old_until: self.last_read_end.max(name.span.start),
            name_start: name.span.start,
            updates_users: is_same_type,
        });
        match earlier.slot {
            VariableSlot::Global(global) if is_same_type => Some(global),
            _ => None,
        }
    }

    /// Reads a variable.
    pub(super) fn name(&mut self, name: &str, span: Span) -> Checked<(Expr, Type)> {
        let Variable { slot, ty, .. } = self.variable(name, span)?;
        self.last_read_end = self.last_read_end.max(span.end);
        let mut value = self.load(Lvalue::Variable(slot), &ty);

        // A function can run before a global's declaration has, when one with no default is unset.
        let is_global = matches!(slot, VariableSlot::Global(_));
        let has_no_default = matches!(ty, Type::Frame | Type::Rule | Type::Face | Type::Array(_));
        if is_global && has_no_default && self.result.is_some() {
            let too_early = Expr::fail(format!("`{name}` is used before its declaration has run"));
            value = self.tree.bind(value, |tree, value| {
                let is_set = Op::IsSet.of([tree.get(value)], Ty::Int);
                Expr::block(vec![is_set.negated().then(too_early), tree.get(value)])
            });
        }
        Ok((value, ty))
    }

    pub(super) fn load(&mut self, place: Lvalue, ty: &Type) -> Expr {
        let ty = self.ty(ty);
        match place {
            Lvalue::Variable(VariableSlot::Local(local)) => self.tree.get(local),
            Lvalue::Variable(VariableSlot::Global(global)) => Op::GetGlobal(global).of([], ty),
            Lvalue::Element { array, index } => self.tree.element(array, index, ty),
        }
    }

    pub(super) fn store(&mut self, place: Lvalue, value: Expr) -> Expr {
        match place {
            Lvalue::Variable(VariableSlot::Local(local)) => self.tree.assign(local, value),
            Lvalue::Variable(VariableSlot::Global(global)) => {
                Op::SetGlobal(global).of([value], None)
            }
            Lvalue::Element { array, index } => self.tree.set_element(array, index, value),
        }
    }

    /// Gives `change` the place that `target` names, and its type.
    pub(super) fn with_place(
        &mut self,
        target: &ast::Expr,
        change: impl FnOnce(&mut Self, Lvalue, &Type) -> Checked<Expr>,
    ) -> Checked<(Expr, Type)> {
        self.note_name(target);
        let (expr, ty) = match &target.kind {
            ExprKind::Name(name) => {
                let Variable { slot, ty, .. } = self.variable(name, target.span)?;
                (change(self, Lvalue::Variable(slot), &ty)?, ty)
            }
            ExprKind::Index(parts) => {
                let Typed {
                    expr: array, ty, ..
                } = self.check(&parts[0])?;
                let Type::Array(element) = ty else {
                    return error(
                        target.span,
                        format!("the items of `{ty}` cannot be assigned to"),
                    );
                };
                let values = vec![array, self.expect(&parts[1], &Type::Int)?];
                let expr = self.with_values(values, |this, locals| {
                    let place = Lvalue::Element {
                        array: locals[0],
                        index: locals[1],
                    };
                    change(this, place, &element)
                })?;
                (expr, *element)
            }
            _ => {
                return error(
                    target.span,
                    "only a variable or an element of an array can be changed",
                );
            }
        };
        if let Type::Array(_) = ty {
            error(target.span, "an array cannot be assigned whole")
        } else {
            Ok((expr, ty))
        }
    }
}
