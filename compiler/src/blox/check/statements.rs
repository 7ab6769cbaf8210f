//! Statements and control flow.

use hashbrown::HashSet;
use polyvm_vm::{Cond, Span};

use super::{Checked, Checker, Typed, error};
use crate::blox::ast::{self, Action, Case, Kind, Loop, Statement, Type, Word};
use crate::codegen::tree::{Expr, Node, Target};
use crate::syntax::diagnostic::Diagnostic;

/// Where `break` and `continue` go.
#[derive(Clone, Copy, Default)]
pub(super) struct Exits {
    done: Option<Target>,
    again: Option<Target>,
}

fn does_something(statement: &&Statement) -> bool {
    !matches!(statement.kind, Action::Nothing)
}

fn returns(statement: &Statement) -> bool {
    match &statement.kind {
        Action::Block(body) => body.iter().rfind(does_something).is_some_and(returns),
        action => matches!(action, Action::Return(_)),
    }
}

impl Checker<'_> {
    /// `is_free_standing` if the list is a block that is not the body of anything.
    pub(super) fn list(
        &mut self,
        statements: &[Statement],
        is_free_standing: bool,
    ) -> Checked<Expr> {
        let steps = statements
            .iter()
            .map(|statement| self.statement(statement, is_free_standing))
            .collect::<Checked<_>>()?;
        match statements
            .iter()
            .filter(does_something)
            .skip_while(|statement| !returns(statement))
            .nth(1)
        {
            Some(unreachable) => error(unreachable.span, "nothing may follow a `return`"),
            None => Ok(Expr::block(steps)),
        }
    }

    /// The body of a branch or loop.
    fn body(&mut self, body: &Statement) -> Checked<Expr> {
        let statements = if let Action::Block(statements) = &body.kind {
            statements
        } else {
            std::slice::from_ref(body)
        };
        self.scoped(|this| this.list(statements, false))
    }

    pub(super) fn statement(
        &mut self,
        &Statement { ref kind, span }: &Statement,
        in_free_block: bool,
    ) -> Checked<Expr> {
        let jump = |target: Option<Target>, message| {
            target
                .map(Expr::goto)
                .ok_or_else(|| Diagnostic::error(span, message))
        };
        let expr = match kind {
            Action::Nothing => return Ok(Expr::nothing()),
            Action::Block(body) => return self.scoped(|this| this.list(body, true)),
            Action::Declare(declaration) => self.declaration(declaration)?,
            Action::Evaluate(expr) => self.evaluate(expr, in_free_block)?,
            Action::Structure {
                name,
                frames,
                joins,
            } => self.structure(name, frames, joins)?,
            Action::Display(shown) => self.display(shown.as_ref())?,
            Action::If(condition, then, otherwise) => {
                let condition = self.condition(condition)?;
                let then = self.body(then)?;
                condition.choose(
                    then,
                    otherwise
                        .as_ref()
                        .map_or(Ok(Expr::nothing()), |otherwise| self.body(otherwise))?,
                    None,
                )
            }
            Action::Loop(parts) => self.scoped(|this| this.repeat(parts))?,
            Action::Switch(value, cases) => self.switch(value, cases)?,
            Action::Break => jump(self.exits.done, "`break` belongs in a loop or a switch")?,
            Action::Continue => jump(self.exits.again, "`continue` belongs in a loop")?,
            Action::Return(value) => self.leave(value.as_ref(), span)?,
        };
        Ok(expr.statement(span))
    }

    pub(super) fn whole_statement(&mut self, expr: &ast::Expr) -> Checked {
        let typed = self.check(expr)?;
        if typed.ty == Type::Rule && matches!(expr.kind, Kind::Connect { .. }) {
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
        if let Kind::Assign(None, sides) = &expr.kind
            && let [
                ast::Expr {
                    kind: Kind::Name(name),
                    span,
                },
                value,
            ] = &**sides
            && self
                .visible(name)
                .is_none_or(|seen| in_free_block && seen.is_implicit && self.own(name).is_none())
        {
            return match self.first_value(value)? {
                Typed {
                    ty: Type::Void,
                    span,
                    ..
                } => error(span, "this has no value"),
                Typed { expr, ty, .. } => self.declare(
                    &Word {
                        text: name.clone(),
                        span: *span,
                    },
                    &ty,
                    expr,
                    true,
                ),
            };
        }
        self.effect(expr)
    }

    fn effect(&mut self, expr: &ast::Expr) -> Checked<Expr> {
        match &expr.kind {
            Kind::Assign(..) | Kind::Step { .. } => self
                .change(expr, false)
                .map(|(change, _)| change.at(expr.span)),
            _ => self.whole_statement(expr).map(|typed| typed.expr),
        }
    }

    fn leave(&mut self, value: Option<&ast::Expr>, span: Span) -> Checked<Expr> {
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
        Ok(Expr::new(Node::Return(Box::new(value)), None))
    }

    fn with_exits<T>(&mut self, exits: Exits, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.exits, exits);
        let checked = check(self);
        self.exits = outer;
        checked
    }

    fn repeat(
        &mut self,
        Loop {
            start,
            condition,
            step,
            body,
            tests_first,
        }: &Loop,
    ) -> Checked<Expr> {
        let [head, again, done] = [(); 3].map(|()| self.tree.target());
        let start = match start {
            Some(Action::Declare(declaration)) => self.declaration(declaration)?,
            Some(Action::Evaluate(expr)) => self.effect(expr)?,
            _ => Expr::nothing(),
        };
        let test = condition
            .as_ref()
            .map_or(Ok(Expr::int(1)), |condition| self.condition(condition))?
            .negated()
            .then(Expr::goto(done));
        let step = step
            .as_ref()
            .map_or(Ok(Expr::nothing()), |step| self.effect(step))?;
        let body = self.with_exits(
            Exits {
                done: Some(done),
                again: Some(again),
            },
            |this| this.body(body),
        )?;
        let (before, after) = if *tests_first {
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

    fn switch(&mut self, value: &ast::Expr, cases: &[Case]) -> Checked<Expr> {
        let Typed {
            expr: value,
            ty,
            span,
        } = self.check(value)?;
        if !matches!(ty, Type::Int | Type::Char | Type::Bool) {
            return error(
                span,
                format!("`switch` takes an int, a char or a bool, not `{ty}`"),
            );
        }
        let done = self.tree.target();
        let mut seen = HashSet::new();
        let mut tests = Vec::new();
        let mut bodies = Vec::new();
        for Case { label, body, span } in cases {
            let target = self.tree.target();
            let label = label
                .as_ref()
                .map(|label| case_label(label, &ty))
                .transpose()?;
            if !seen.insert(label) {
                return error(*span, "this label is repeated");
            }
            tests.push((label, target));
            let exits = Exits {
                done: Some(done),
                ..self.exits
            };
            bodies.extend([
                Expr::label(target),
                self.with_exits(exits, |this| this.scoped(|this| this.list(body, false)))?,
            ]);
        }
        let otherwise = tests
            .iter()
            .find(|(label, _)| label.is_none())
            .map_or(done, |&(_, target)| target);
        let dispatch = self.tree.bind(value, |tree, value| {
            let test = |(label, target): (Option<i64>, _)| {
                Some(
                    tree.get(value)
                        .compare(Cond::EQ, Expr::int(label?))
                        .then(Expr::goto(target)),
                )
            };
            Expr::block(tests.into_iter().filter_map(test).collect())
        });
        Ok(Expr::block(vec![
            dispatch,
            Expr::goto(otherwise),
            Expr::block(bodies),
            Expr::label(done),
        ]))
    }
}

fn case_label(label: &ast::Expr, of: &Type) -> Checked<i64> {
    match &label.kind {
        Kind::Whole(value, ty) if ty.is_number() == of.is_number() => Ok(*value),
        Kind::Negate(inner) if of.is_number() => case_label(inner, of).map(|value| -value),
        _ => error(label.span, format!("this label must be a literal `{of}`")),
    }
}
