//! Scopes, variables, and the places that can be assigned to.

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_vm::{Global, Span, Ty};

use super::{Checked, Checker, Typed, error};
use crate::blox::ast::{self, Kind, Type, Word};
use crate::blox::show;
use crate::codegen::tree::{Expr, Local, Op, Watch};
use crate::syntax::diagnostic::Diagnostic;

#[derive(Clone, Copy)]
pub(super) enum Slot {
    Local(Local),
    Global(Global),
}

#[derive(Clone)]
pub(super) struct Variable {
    pub slot: Slot,
    pub ty: Type,
    pub span: Span,
    /// An assignment declared it.
    pub is_implicit: bool,
}

#[derive(Default)]
pub(super) struct Scope {
    pub variables: HashMap<String, Variable>,
    pub locals: Vec<Local>,
}

/// The left side of an assignment, with all that leads to it evaluated once.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Variable(Slot),
    Element { array: Local, index: Local },
}

impl Checker<'_> {
    pub(super) fn watch(&self, name: &str, ty: &Type) -> Option<Watch> {
        let ty = self.is_debugging.then(|| ty.clone())?;
        Some((
            name.to_owned(),
            Arc::new(move |value, _| show::in_brief(value, &ty)),
        ))
    }

    pub(super) fn scoped(
        &mut self,
        check: impl FnOnce(&mut Self) -> Checked<Expr>,
    ) -> Checked<Expr> {
        self.scopes.push(Scope::default());
        let body = check(self)?;
        Ok(Expr::scope(
            self.scopes.pop().expect("the scope is still there").locals,
            body,
        ))
    }

    /// Evaluates `values` in order, and then what `body` makes of them.
    pub(super) fn with_values(
        &mut self,
        values: Vec<Expr>,
        body: impl FnOnce(&mut Self, &[Local]) -> Checked<Expr>,
    ) -> Checked<Expr> {
        let locals: Vec<_> = values
            .iter()
            .map(|value| self.tree.local(value.ty.unwrap_or(Ty::Int), None))
            .collect();
        let mut steps: Vec<_> = locals
            .iter()
            .zip(values)
            .map(|(&local, value)| self.tree.declare(local, value))
            .collect();
        steps.push(body(self, &locals)?);
        Ok(Expr::scope(locals, Expr::block(steps)))
    }

    fn tables(&self) -> impl Iterator<Item = &HashMap<String, Variable>> {
        self.scopes
            .iter()
            .rev()
            .map(|scope| &scope.variables)
            .chain([&self.symbols.globals])
    }

    pub(super) fn visible(&self, name: &str) -> Option<&Variable> {
        self.tables().find_map(|table| table.get(name))
    }

    /// The variable of this name in the innermost scope.
    pub(super) fn own(&self, name: &str) -> Option<&Variable> {
        self.tables().next()?.get(name)
    }

    fn variable(&self, name: &str, span: Span) -> Checked<Variable> {
        self.visible(name).cloned().ok_or_else(|| {
            let hint = self.suggestion(
                name,
                self.tables()
                    .flat_map(|table| table.keys())
                    .map(String::as_str),
            );
            Diagnostic::error(span, format!("there is no variable `{name}` here{hint}"))
        })
    }

    pub(super) fn introduce(&mut self, name: &Word, ty: &Type, is_implicit: bool) -> Checked<Slot> {
        if let Some(earlier) = self.own(&name.text) {
            return Err(name.defined_twice("variable", earlier.span));
        }
        let machine_ty = self.ty(ty);
        let watch = self.watch(&name.text, ty);
        let (slot, table) = if let Some(scope) = self.scopes.last_mut() {
            let local = self.tree.local(machine_ty, watch);
            scope.locals.push(local);
            (Slot::Local(local), &mut scope.variables)
        } else {
            let global = self.builder.global(machine_ty);
            if !ty.is_scalar()
                && let Some(default) = self.default_of(ty)
            {
                self.prologue
                    .push(Op::SetGlobal(global).of([default], None));
            }
            (Slot::Global(global), &mut self.symbols.globals)
        };
        table.insert(
            name.text.clone(),
            Variable {
                slot,
                ty: ty.clone(),
                span: name.span,
                is_implicit,
            },
        );
        Ok(slot)
    }

    pub(super) fn declare(
        &mut self,
        name: &Word,
        ty: &Type,
        value: Expr,
        is_implicit: bool,
    ) -> Checked<Expr> {
        Ok(match self.introduce(name, ty, is_implicit)? {
            Slot::Local(local) => self.tree.declare(local, value),
            Slot::Global(global) => Op::SetGlobal(global).of([value], None),
        })
    }

    pub(super) fn name(&mut self, name: &str, span: Span) -> Checked<(Expr, Type)> {
        let Variable { slot, ty, .. } = self.variable(name, span)?;
        let mut value = self.load(Place::Variable(slot), &ty);
        if matches!(
            (slot, &ty),
            (
                Slot::Global(_),
                Type::Frame | Type::Rule | Type::Face | Type::Array(_)
            )
        ) && self.result.is_some()
        {
            let too_early = Expr::fail(format!("`{name}` is used before its declaration has run"));
            value = self.tree.bind(value, |tree, value| {
                Expr::block(vec![
                    Op::IsSet
                        .of([tree.get(value)], Ty::Int)
                        .negated()
                        .then(too_early),
                    tree.get(value),
                ])
            });
        }
        Ok((value, ty))
    }

    pub(super) fn load(&mut self, place: Place, ty: &Type) -> Expr {
        let ty = self.ty(ty);
        match place {
            Place::Variable(Slot::Local(local)) => self.tree.get(local),
            Place::Variable(Slot::Global(global)) => Op::GetGlobal(global).of([], ty),
            Place::Element { array, index } => self.tree.element(array, index, ty),
        }
    }

    pub(super) fn store(&mut self, place: Place, value: Expr) -> Expr {
        match place {
            Place::Variable(Slot::Local(local)) => self.tree.assign(local, value),
            Place::Variable(Slot::Global(global)) => Op::SetGlobal(global).of([value], None),
            Place::Element { array, index } => self.tree.set_element(array, index, value),
        }
    }

    /// Gives `change` the place that `target` names, and its type.
    pub(super) fn with_place(
        &mut self,
        target: &ast::Expr,
        change: impl FnOnce(&mut Self, Place, &Type) -> Checked<Expr>,
    ) -> Checked<(Expr, Type)> {
        let (expr, ty) = match &target.kind {
            Kind::Name(name) => {
                let Variable { slot, ty, .. } = self.variable(name, target.span)?;
                (change(self, Place::Variable(slot), &ty)?, ty)
            }
            Kind::Index(parts) => {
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
                (
                    self.with_values(values, |this, at| {
                        change(
                            this,
                            Place::Element {
                                array: at[0],
                                index: at[1],
                            },
                            &element,
                        )
                    })?,
                    *element,
                )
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
