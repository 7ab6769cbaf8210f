//! Statements and control flow.

use hashbrown::HashSet;
use polyvm_vm::{Cond, Span};

use super::{Checked, Checker, error};
use crate::blox::ast::{self, Case, ExprKind, Loop, Statement, StatementKind, Type, Word};
use crate::codegen::tree::{Expr, ExprNode, Local, Target, Tree};
use crate::syntax::diagnostic::Diagnostic;

/// So few labels are as quick to test in turn as to divide.
const MAX_CHAINED_LABELS: usize = 4;

/// Where `break` and `continue` go.
#[derive(Clone, Copy, Default)]
pub(super) struct JumpTargets {
    break_to: Option<Target>,
    continue_to: Option<Target>,
}

fn does_something(statement: &&Statement) -> bool {
    !matches!(
        statement.kind,
        StatementKind::Empty | StatementKind::Error(_)
    )
}

/// Whether the statement is a `return`, or a block that ends with one.
fn returns(statement: &Statement) -> bool {
    match &statement.kind {
        StatementKind::Block(body) => body.iter().rfind(does_something).is_some_and(returns),
        action => matches!(action, StatementKind::Return(_)),
    }
}

impl Checker<'_> {
    /// Statements in sequence. They are free-standing if they form a block that is not the body of
    /// a function, branch or loop.
    pub(super) fn list(
        &mut self,
        statements: &[Statement],
        is_free_standing: bool,
    ) -> Checked<Expr> {
        let mut steps = Vec::new();
        for statement in statements {
            let step = self.statement(statement, is_free_standing);
            steps.push(self.or_stand_in(step));
        }

        let not_empty = statements.iter().filter(does_something);
        let mut from_return = not_empty.skip_while(|statement| !returns(statement));
        // After a syntax error, the `return` may belong to a branch that has been lost.
        if let Some(unreachable) = from_return.nth(1)
            && !statements
                .iter()
                .any(|it| matches!(it.kind, StatementKind::Error(_)))
        {
            let message = "nothing may follow a `return`";
            self.errors
                .push(Diagnostic::error(unreachable.span, message));
        }
        Ok(Expr::block(steps))
    }

    /// The body of a branch or loop.
    fn body(&mut self, body: &Statement) -> Checked<Expr> {
        self.note_statement(body);
        let statements = if let StatementKind::Block(statements) = &body.kind {
            statements
        } else {
            std::slice::from_ref(body)
        };
        self.scoped(|this| this.list(statements, false))
    }

    /// Checks one statement. `in_free_block` says that it stands directly in a free-standing block.
    pub(super) fn statement(
        &mut self,
        statement: &Statement,
        in_free_block: bool,
    ) -> Checked<Expr> {
        self.note_statement(statement);
        let span = statement.span;
        let jump = |target: Option<Target>, message| {
            target
                .map(Expr::goto)
                .ok_or_else(|| Diagnostic::error(span, message))
        };
        let expr = match &statement.kind {
            StatementKind::Empty => return Ok(Expr::nothing()),
            StatementKind::Block(body) => return self.scoped(|this| this.list(body, true)),
            StatementKind::Error(broken) => return self.remains(broken),
            StatementKind::Break | StatementKind::Continue if self.is_in_broken => Expr::nothing(),
            StatementKind::Return(value) if self.is_in_broken => {
                self.check_and_discard(value.as_slice());
                Expr::nothing()
            }
            StatementKind::Declare(declaration) => self.declaration(declaration),
            StatementKind::Evaluate(expr) => self.evaluate(expr, in_free_block)?,
            StatementKind::Structure {
                name,
                frames,
                joins,
            } => self.structure(name, frames, joins)?,
            StatementKind::Display(shown) => self.display(shown.as_ref())?,
            StatementKind::If(condition, then, otherwise) => {
                let condition = self.condition(condition);
                let condition = self.or_stand_in(condition);
                let then = self.body(then)?;
                let otherwise = match otherwise {
                    Some(otherwise) => self.body(otherwise)?,
                    None => Expr::nothing(),
                };
                condition.choose(then, otherwise, None)
            }
            StatementKind::Loop(parts) => self.scoped(|this| this.loop_statement(parts))?,
            StatementKind::Switch(value, cases) => self.switch(value, cases)?,
            StatementKind::Break => jump(
                self.jump_targets.break_to,
                "`break` belongs in a loop or a switch",
            )?,
            StatementKind::Continue => jump(
                self.jump_targets.continue_to,
                "`continue` belongs in a loop",
            )?,
            StatementKind::Return(value) => self.return_statement(value.as_ref(), span)?,
        };
        Ok(expr.statement(span))
    }

    /// Checks an expression that is a whole statement. It must not just make a rule.
    pub(super) fn whole_statement(&mut self, expr: &ast::Expr) -> Checked {
        let typed = self.check(expr)?;
        if typed.ty == Type::Rule && matches!(expr.kind, ExprKind::JoinOrDetach { .. }) {
            let error = Diagnostic::error(
                expr.span,
                "with a Frame first, this makes a rule, which would be lost",
            );
            return Err(
                error.help("add the rule to a `Set<Rule>`, or put a Structure first to change it")
            );
        }
        Ok(typed)
    }

    /// An expression as a statement, which may declare an implicit variable.
    fn evaluate(&mut self, expr: &ast::Expr, in_free_block: bool) -> Checked<Expr> {
        if let ExprKind::Assign(None, sides) = &expr.kind
            && let ExprKind::Name(name) = &sides[0].kind
            && self.assignment_declares(name, in_free_block)
        {
            let value = self
                .first_value(&sides[1])
                .and_then(|value| match value.ty {
                    Type::Void => error(value.span, "this has no value"),
                    _ => Ok(value),
                });
            // A doubtful name may have been declared with another type than this value's.
            if value.is_err() || self.doubtful_names.contains(name) {
                self.hide(name);
                return value.map(|value| value.expr);
            }
            let value = value?;
            let name = Word {
                text: name.clone(),
                span: sides[0].span,
            };
            return self.declare(&name, &value.ty, value.expr, true);
        }
        self.effect(expr)
    }

    /// Whether the statement `name = ...;` declares a variable. It does if none is visible.
    /// Directly in a free-standing block, it also shadows an implicit variable of an outer scope.
    fn assignment_declares(&self, name: &str, in_free_block: bool) -> bool {
        let Some(variable) = self.visible(name) else {
            return true;
        };
        in_free_block && variable.is_implicit && self.in_innermost_scope(name).is_none()
    }

    /// An expression whose value is not used.
    fn effect(&mut self, expr: &ast::Expr) -> Checked<Expr> {
        match &expr.kind {
            ExprKind::Assign(..) | ExprKind::Increment { .. } => self
                .assignment(expr, false)
                .map(|(change, _)| change.at(expr.span)),
            _ => self.whole_statement(expr).map(|typed| typed.expr),
        }
    }

    fn return_statement(&mut self, value: Option<&ast::Expr>, span: Span) -> Checked<Expr> {
        let value = match (self.result.clone(), value) {
            (None, _) => return error(span, "`return` belongs in a function"),
            (Some(Type::Void), None) => Expr::nothing(),
            (Some(Type::Void), Some(value)) => {
                return error(value.span, "a `void` function cannot return a value");
            }
            (Some(result), None) => {
                return error(span, format!("this function must return `{result}`"));
            }
            (Some(result), Some(value)) => self.expect(value, &result)?,
        };
        Ok(Expr::new(ExprNode::Return(Box::new(value)), None))
    }

    /// Runs `check` with other targets for `break` and `continue`.
    fn with_jump_targets<T>(
        &mut self,
        jump_targets: JumpTargets,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.jump_targets, jump_targets);
        let checked = check(self);
        self.jump_targets = outer;
        checked
    }

    /// Any of the three loops, as labels and jumps.
    fn loop_statement(&mut self, parts: &Loop) -> Checked<Expr> {
        let head = self.tree.target();
        let again = self.tree.target();
        let done = self.tree.target();

        let start = match &parts.start {
            Some(StatementKind::Declare(declaration)) => Ok(self.declaration(declaration)),
            Some(StatementKind::Evaluate(expr)) => self.effect(expr),
            _ => Ok(Expr::nothing()),
        };
        let start = self.or_stand_in(start);
        let condition = match &parts.condition {
            Some(condition) => self.condition(condition),
            None => Ok(Expr::int(1)),
        };
        let test = self.or_stand_in(condition).negated().then(Expr::goto(done));
        let step = match &parts.step {
            Some(step) => self.effect(step),
            None => Ok(Expr::nothing()),
        };
        let step = self.or_stand_in(step);
        let targets = JumpTargets {
            break_to: Some(done),
            continue_to: Some(again),
        };
        let body = self.with_jump_targets(targets, |this| this.body(&parts.body))?;

        // A `do` loop has no step, and tests where the others would take it.
        let (before, after) = if parts.tests_first {
            (test, step)
        } else {
            (Expr::nothing(), test)
        };
        Ok(Expr::block(vec![
            start,
            Expr::label(head),
            before,
            body,
            Expr::label(again),
            after,
            Expr::goto(head),
            Expr::label(done),
        ]))
    }

    /// A search for the label, followed by the bodies in order, so that each falls into the next.
    fn switch(&mut self, value: &ast::Expr, cases: &[Case]) -> Checked<Expr> {
        let value = self.check(value).and_then(|value| match &value.ty {
            Type::Int | Type::Char | Type::Bool => Ok((value.expr, value.ty)),
            ty => error(
                value.span,
                format!("`switch` takes an int, a char or a bool, not `{ty}`"),
            ),
        });
        let (value, ty) = self.record(value).unzip();

        let done = self.tree.target();
        let mut seen = HashSet::new();
        let mut tests = Vec::new();
        let mut bodies = Vec::new();
        for Case { label, body, span } in cases {
            let target = self.tree.target();
            if let Some(ty) = &ty
                && let Some(label) =
                    self.record(label.as_ref().map(|it| case_label(it, ty)).transpose())
            {
                if !seen.insert(label) {
                    self.errors
                        .push(Diagnostic::error(*span, "this label is repeated"));
                }
                tests.push((label, target));
            }
            let jump_targets = JumpTargets {
                break_to: Some(done),
                ..self.jump_targets
            };
            let body = self.with_jump_targets(jump_targets, |this| {
                this.scoped(|this| this.list(body, false))
            })?;
            bodies.extend([Expr::label(target), body]);
        }

        let otherwise = tests
            .iter()
            .find(|(label, _)| label.is_none())
            .map_or(done, |&(_, target)| target);
        let mut labels: Vec<_> = tests
            .into_iter()
            .filter_map(|(label, target)| Some((label?, target)))
            .collect();
        labels.sort_by_key(|&(label, _)| label);
        let value = value.unwrap_or_else(|| Expr::int(0));
        let dispatch = self
            .tree
            .bind(value, |tree, value| go_to_label(tree, value, &labels));
        Ok(Expr::block(vec![
            dispatch,
            Expr::goto(otherwise),
            Expr::block(bodies),
            Expr::label(done),
        ]))
    }
}

/// A binary search, which goes to the target whose label is `value`, if there is one. `labels` are
/// in ascending order.
fn go_to_label(tree: &mut Tree, value: Local, labels: &[(i64, Target)]) -> Expr {
    if labels.len() > MAX_CHAINED_LABELS {
        let (low, high) = labels.split_at(labels.len() / 2);
        let is_low = tree.get(value).compare(Cond::LT, Expr::int(high[0].0));
        let [low, high] = [low, high].map(|half| go_to_label(tree, value, half));
        return is_low.choose(low, high, None);
    }
    let jumps = labels.iter().map(|&(label, target)| {
        let matches = tree.get(value).compare(Cond::EQ, Expr::int(label));
        matches.then(Expr::goto(target))
    });
    Expr::block(jumps.collect())
}

/// The value of a label, in a `switch` on the type `of`.
fn case_label(label: &ast::Expr, of: &Type) -> Checked<i64> {
    match &label.kind {
        ExprKind::Integer(value, ty) if ty.is_number() == of.is_number() => Ok(*value),
        ExprKind::Negate(inner) if of.is_number() => case_label(inner, of).map(|value| -value),
        _ => error(label.span, format!("this label must be a literal `{of}`")),
    }
}
