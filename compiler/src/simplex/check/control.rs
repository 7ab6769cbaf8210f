//! Blocks, conditions and `while`, and expressions that are run only for their effects.

use polyvm_vm::Span;

use super::{Checked, Checker};
use crate::codegen::tree::Expr;
use crate::simplex::ast::{self, ExprKind};

impl Checker<'_> {
    /// Where the debugger is to stop for `expr`, if anywhere. It steps over the prelude, and stops
    /// at a block's expressions rather than at the block.
    pub(super) fn breakpoint_span(&self, expr: &ast::Expr) -> Option<Span> {
        let is_block = matches!(expr.kind, ExprKind::Block(_));
        (self.options.debug && self.expansion.is_none() && !is_block).then_some(expr.span)
    }

    /// Marks `expr`, which is the code for `source`, as a place for the debugger to stop.
    pub(super) fn statement(&self, source: &ast::Expr, expr: Expr) -> Expr {
        if let Some(span) = self.breakpoint_span(source) {
            expr.statement(span)
        } else {
            expr
        }
    }

    /// Checks an expression whose value is discarded. The branches of an `if` then need not agree,
    /// and a `for` need not collect its values.
    pub(super) fn effect(&mut self, expr: &ast::Expr) -> Expr {
        self.note_scope(expr);
        let effect = match &expr.kind {
            ExprKind::Block(body) => self.scoped_effects(body),
            ExprKind::If(parts, otherwise) => {
                let [condition, then] = &**parts;
                let condition = self.condition(condition);
                let then = self.scoped_effects(std::slice::from_ref(then));
                let otherwise = match otherwise.as_deref() {
                    Some(otherwise) => self.scoped_effects(std::slice::from_ref(otherwise)),
                    None => Expr::nothing(),
                };
                condition.choose(then, otherwise, None)
            }
            ExprKind::While(condition, body) => {
                let top = self.tree.target();
                let done = self.tree.target();
                let leave = self.condition(condition).negated().then(Expr::goto(done));
                Expr::block(vec![
                    Expr::label(top),
                    leave,
                    self.scoped_effects(body),
                    Expr::goto(top),
                    Expr::label(done),
                ])
            }
            ExprKind::For(name, over, body) => {
                let checked = self.for_loop(name, over, body, false, expr.span);
                self.infer(checked).0
            }
            ExprKind::Assign(sides) if !matches!(sides[0].kind, ExprKind::Name(..)) => {
                let (container, store) = self.store(&sides[0], &sides[1]);
                store.into_expr(container)
            }
            _ => self.check_and_infer(expr).0,
        };
        self.at(effect, expr.span)
    }

    /// Checks each expression of a body for its effect, in the current scope.
    pub(super) fn effects(&mut self, body: &[ast::Expr]) -> Vec<Expr> {
        let mut effects = Vec::with_capacity(body.len());
        for expr in body {
            let effect = self.effect(expr);
            effects.push(self.statement(expr, effect));
        }
        effects
    }

    fn scoped_effects(&mut self, body: &[ast::Expr]) -> Expr {
        let (locals, mut effects) = self.scoped(|this| this.effects(body));
        effects.push(Expr::nothing());
        Expr::scope(locals, Expr::block(effects))
    }

    /// Checks the expressions of a body in the current scope. Its value is that of the last.
    pub(super) fn sequence(&mut self, body: &[ast::Expr]) -> Checked {
        let (last, first) = body.split_last().expect("a body is never empty");
        let first = self.effects(first);
        Checked::block(
            Vec::new(),
            first,
            self.check(last),
            self.breakpoint_span(last),
        )
    }

    /// Checks a body in a scope of its own.
    pub(super) fn block(&mut self, body: &[ast::Expr]) -> Checked {
        let (locals, value) = self.scoped(|this| this.sequence(body));
        Checked::block(locals, Vec::new(), value, None)
    }

    /// Checks a branch of an `if`, which is a scope even without braces.
    pub(super) fn branch(&mut self, expr: &ast::Expr) -> Checked {
        self.block(std::slice::from_ref(expr))
    }

    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Expr {
        let checked = self.check(expr);
        self.truth(checked)
    }

    /// Checks the right side of `and` or `or`. That is not a scope, so a `let` in it is visible
    /// afterwards, whether it has run or not.
    pub(super) fn skippable_condition(&mut self, expr: &ast::Expr) -> Expr {
        let outer = std::mem::replace(&mut self.scope().may_skip, true);
        let truth = self.condition(expr);
        self.scope().may_skip = outer;
        truth
    }
}
