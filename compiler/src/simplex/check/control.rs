//! Blocks, conditions and loops.

use polyvm_runtime::simplex::{Type, natives};
use polyvm_vm::{Cond, Span, Ty};

use super::{Checked, Checker};
use crate::codegen::tree::{Expr, Local, Node, Op, Tree};
use crate::simplex::ast::{self, Kind, Word};

/// What a `for` runs over.
enum Sequence {
    /// From one Int to another. No vector is made.
    Range(Expr, Expr),
    Vector(Expr, Ty),
}

impl Checker<'_> {
    /// Where the debugger is to stop for `expr`.
    pub(super) fn stop(&self, expr: &ast::Expr) -> Option<Span> {
        (self.options.debug && self.expansion.is_none() && !matches!(expr.kind, Kind::Block(_)))
            .then_some(expr.span)
    }

    pub(super) fn statement(&self, source: &ast::Expr, expr: Expr) -> Expr {
        if let Some(span) = self.stop(source) {
            expr.statement(span)
        } else {
            expr
        }
    }

    /// Checks an expression whose value is discarded.
    pub(super) fn effect(&mut self, expr: &ast::Expr) -> Expr {
        let effect = match &expr.kind {
            Kind::Block(body) => self.scoped_effects(body),
            Kind::If(parts, otherwise) => {
                let condition = self.condition(&parts[0]);
                let then = self.scoped_effects(&parts[1..]);
                let otherwise = otherwise.as_deref().map_or_else(Expr::nothing, |other| {
                    self.scoped_effects(std::slice::from_ref(other))
                });
                condition.choose(then, otherwise, None)
            }
            Kind::While(condition, body) => {
                let (top, done) = (self.tree.target(), self.tree.target());
                let leave = self.condition(condition).negated().then(Expr::goto(done));
                Expr::block(vec![
                    Expr::label(top),
                    leave,
                    self.scoped_effects(body),
                    Expr::goto(top),
                    Expr::label(done),
                ])
            }
            Kind::For(name, over, body) => {
                let checked = self.for_loop(name, over, body, false, expr.span);
                self.settle(checked).0
            }
            Kind::Assign(sides) if !matches!(sides[0].kind, Kind::Name(..)) => {
                let ((whole, _), store) = self.store(&sides[0], &sides[1]);
                store(whole)
            }
            _ => self.settled(expr).0,
        };
        self.at(effect, expr.span)
    }

    pub(super) fn effects(&mut self, body: &[ast::Expr]) -> Vec<Expr> {
        let lower = |item| {
            let effect = self.effect(item);
            self.statement(item, effect)
        };
        body.iter().map(lower).collect()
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
        Checked::block(Vec::new(), first, self.check(last), self.stop(last))
    }

    pub(super) fn block(&mut self, body: &[ast::Expr]) -> Checked {
        let (locals, value) = self.scoped(|this| this.sequence(body));
        Checked::block(locals, Vec::new(), value, None)
    }

    pub(super) fn branch(&mut self, expr: &ast::Expr) -> Checked {
        self.block(std::slice::from_ref(expr))
    }

    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Expr {
        let checked = self.check(expr);
        self.truth(checked)
    }

    /// The right side of `and` or `or`. It is no scope, so a `let` in it is visible afterwards, set or not.
    pub(super) fn skippable_condition(&mut self, expr: &ast::Expr) -> Expr {
        let outer = std::mem::replace(&mut self.scope().may_skip, true);
        let truth = self.condition(expr);
        self.scope().may_skip = outer;
        truth
    }

    pub(super) fn for_loop(
        &mut self,
        name: &Word,
        over: &ast::Expr,
        body: &[ast::Expr],
        collects: bool,
        span: Span,
    ) -> Checked {
        let (vector, vector_ty) = self.settled(over);
        let element = match vector_ty {
            Type::Vector(element) => (*element).clone(),
            Type::Error => Type::Error,
            other => self
                .error(
                    over.span,
                    format!("`for` runs over a vector, such as `1->to(n)`, but this is {other}"),
                )
                .into_type(),
        };
        let (locals, (variable, (value, value_ty))) = self.scoped(|this| {
            let variable = this.variable(&name.text, &element, false);
            if !collects {
                return (variable, (Expr::block(this.effects(body)), Type::None));
            }
            let value = this.sequence(body);
            (variable, this.settle(value))
        });
        let result = if collects {
            value_ty.vector()
        } else {
            Type::None
        };
        let results = self.result_ty(&result);
        let sequence = Sequence::of(vector, self.ty(&element));
        let pass = |tree: &mut Tree, element: Expr, slot: Option<[Expr; 2]>| {
            let declaration = tree.declare(variable, element);
            let value = if let Some([array, index]) = slot {
                Op::SetElement.of([array, index, value], None)
            } else {
                value
            };
            Expr::scope(locals, Expr::block(vec![declaration, value]))
        };
        let expr = sequence.run(&mut self.tree, results, pass);
        self.done(expr, result, span)
    }
}

impl Sequence {
    fn of(vector: Expr, element: Ty) -> Self {
        let is_range = |expr: &Expr| match expr.node {
            Node::Apply(Op::CallNative(native), _) => std::ptr::eq(native, &natives::RANGE),
            _ => false,
        };
        match vector.node {
            Node::Apply(Op::Retype, mut call) if is_range(&call[0]) => {
                let Node::Apply(_, ends) = call.remove(0).node else {
                    unreachable!("it is a range")
                };
                let [first, last] = ends.try_into().ok().expect("a range has two ends");
                Self::Range(first, last)
            }
            _ => Self::Vector(vector, element),
        }
    }

    /// Builds the loop. `pass` is given the element and, if `results` is their array's type, where to put its result.
    fn run(
        self,
        tree: &mut Tree,
        results: Option<Ty>,
        pass: impl FnOnce(&mut Tree, Expr, Option<[Expr; 2]>) -> Expr,
    ) -> Expr {
        let difference = |tree: &mut Tree, a: Local, b: Local| {
            Op::Subtract.of([tree.get(a), tree.get(b)], Ty::Int)
        };
        match (self, results) {
            (Self::Range(first, last), None) => tree.count(first, last, |tree, counter| {
                let element = tree.get(counter);
                pass(tree, element, None)
            }),
            (Self::Range(first, last), Some(ty)) => tree.bind(first, |tree, first| {
                tree.bind(last, |tree, last| {
                    let is_empty = tree.get(last).compare(Cond::LT, tree.get(first));
                    let len = is_empty.choose(
                        Expr::int(0),
                        difference(tree, last, first).plus(1),
                        Ty::Int,
                    );
                    tree.filled(ty, len, |tree, array| {
                        let (from, to) = (tree.get(first), tree.get(last));
                        tree.count(from, to, |tree, counter| {
                            let element = tree.get(counter);
                            let slot = [tree.get(array), difference(tree, counter, first)];
                            pass(tree, element, Some(slot))
                        })
                    })
                })
            }),
            (Self::Vector(vector, element_ty), _) => tree.bind(vector, |tree, vector| {
                let passes = |tree: &mut Tree, array: Option<Local>| {
                    tree.each_index(vector, |tree, index| {
                        let element = tree.element(vector, index, element_ty);
                        let slot = array.map(|a| [tree.get(a), tree.get(index)]);
                        pass(tree, element, slot)
                    })
                };
                let len = Op::Length.of([tree.get(vector)], Ty::Int);
                match results {
                    Some(ty) => tree.filled(ty, len, |tree, array| passes(tree, Some(array))),
                    None => passes(tree, None),
                }
            }),
        }
    }
}
