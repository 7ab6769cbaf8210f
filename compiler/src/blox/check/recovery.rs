//! How the checker goes on after an error.
//!
//! An error ends the check of its expression, and is recorded by the nearest construct that has
//! other parts to check. A variable keeps its declared type even if its value is wrong. A name
//! whose type is not known at all is doubtful, and its uses fail with errors that are dropped.

use polyvm_vm::Span;

use super::{Checked, Checker};
use crate::blox::ast::{self, Statement};
use crate::codegen::tree::Expr;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Broken;

impl Checker<'_> {
    /// Records the error, if there is one.
    pub(super) fn record<T>(&mut self, checked: Checked<T>) -> Option<T> {
        match checked {
            Ok(value) => return Some(value),
            Err(error) if error.is_follow_on() => {}
            Err(error) => self.errors.push(error),
        }
        None
    }

    /// Records the error, if there is one, and gives a stand-in for the code, which will never run.
    pub(super) fn or_stand_in(&mut self, checked: Checked<Expr>) -> Expr {
        self.record(checked).unwrap_or_else(|| Expr::int(0))
    }

    /// Checks two operands, the second even if the first is wrong.
    pub(super) fn both<T>(
        &mut self,
        sides: &[ast::Expr; 2],
        check: fn(&mut Self, &ast::Expr) -> Checked<T>,
    ) -> Checked<[T; 2]> {
        match [check(self, &sides[0]), check(self, &sides[1])] {
            [Ok(left), Ok(right)] => Ok([left, right]),
            [Err(error), other] | [other, Err(error)] => {
                self.record(other);
                Err(error)
            }
        }
    }

    /// Looks for the mistakes within operands that are of no further use.
    pub(super) fn check_and_discard(&mut self, operands: &[ast::Expr]) {
        for operand in operands {
            let checked = self.check(operand);
            self.record(checked);
        }
    }

    /// The error for an unknown `name`, unless another error may have kept it from being defined.
    pub(super) fn unknown(&self, name: &str, span: Span, message: String) -> Diagnostic {
        if self.doubtful_names.contains(name) {
            Diagnostic::follow_on(span)
        } else {
            Diagnostic::unknown(name, span, message)
        }
    }

    /// Makes `name` doubtful in the innermost scope, whatever it has meant so far.
    pub(super) fn hide(&mut self, name: &str) {
        self.doubtful_names.insert(name.to_owned());
        match self.scopes.last_mut() {
            Some(scope) => {
                scope.variables.remove(name);
                scope.hidden.insert(name.to_owned());
            }
            None => _ = self.symbols.globals.remove_mut(name),
        }
    }

    /// Checks the blocks of a statement or function that failed to parse.
    pub(super) fn remains(&mut self, broken: &Broken<Vec<Statement>>) -> Checked<Expr> {
        let outer = std::mem::replace(&mut self.is_in_broken, true);
        let checked = self.scoped(|this| {
            // Any of these may be a parameter, or the variable of a loop.
            for name in &broken.names {
                this.hide(&name.text);
            }
            for block in &broken.blocks {
                this.scoped(|this| this.list(block, false))?;
            }
            Ok(Expr::nothing())
        });
        self.is_in_broken = outer;
        checked
    }
}
