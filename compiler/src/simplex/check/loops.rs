//! `for` loops.
//!
//! A `for` is an expression whose value is the vector of its body's values. That vector is made
//! only if it is used, and a loop over `a->to(b)` counts without making the range's vector.

use polyvm_runtime::simplex::{Type, natives};
use polyvm_vm::{Cond, Span, Ty};

use super::{Checked, Checker};
use crate::codegen::tree::{Expr, ExprNode, Local, Op, Tree};
use crate::simplex::ast::{self, Word};

/// What a `for` runs over.
enum Iterable {
    /// The Ints from the first to the last, both included.
    Range(Expr, Expr),
    /// A vector, and the type of its elements.
    Vector(Expr, Ty),
}

/// Where one iteration stores its value.
struct ResultSlot {
    array: Expr,
    index: Expr,
}

impl Checker<'_> {
    /// Checks `for name in over { body }`. `collects` says whether the loop's value is used.
    pub(super) fn for_loop(
        &mut self,
        name: &Word,
        over: &ast::Expr,
        body: &[ast::Expr],
        collects: bool,
        span: Span,
    ) -> Checked {
        let (vector, vector_ty) = self.check_and_infer(over);
        let element = match vector_ty {
            Type::Vector(element) => (*element).clone(),
            Type::Error => Type::Error,
            other => {
                let message =
                    format!("`for` runs over a vector, such as `1->to(n)`, but this is {other}");
                self.error(over.span, message).into_type()
            }
        };

        let (locals, (variable, (value, value_ty))) = self.scoped(|this| {
            let variable = this.variable(&name.text, &element, false);
            this.note_variable(name, over.span);
            let value = if collects {
                let checked = this.sequence(body);
                this.infer(checked)
            } else {
                (Expr::block(this.effects(body)), Type::None)
            };
            (variable, value)
        });

        let result = if collects {
            value_ty.vector()
        } else {
            Type::None
        };
        let results_ty = self.result_ty(&result);
        let iterable = Iterable::of(vector, self.ty(&element));
        let expr = iterable.build_loop(&mut self.tree, results_ty, |tree, element, slot| {
            let declaration = tree.declare(variable, element);
            let body = match slot {
                Some(ResultSlot { array, index }) => Op::SetElement.of([array, index, value], None),
                None => value,
            };
            Expr::scope(locals, Expr::block(vec![declaration, body]))
        });
        self.typed(expr, result, span)
    }
}

impl Iterable {
    /// Recognises a direct call of `Int->to`, which like any native's vector is inside a `Retype`.
    fn of(vector: Expr, element: Ty) -> Self {
        let is_range = |expr: &Expr| match expr.node {
            ExprNode::Apply(Op::CallNative(native), _) => std::ptr::eq(native, &natives::RANGE),
            _ => false,
        };
        match vector.node {
            ExprNode::Apply(Op::Retype, mut call) if is_range(&call[0]) => {
                let ExprNode::Apply(_, ends) = call.remove(0).node else {
                    unreachable!("it is a range")
                };
                let [first, last] = ends.try_into().ok().expect("a range has two ends");
                Self::Range(first, last)
            }
            _ => Self::Vector(vector, element),
        }
    }

    /// Builds the loop, with `iteration` making its body from the element. If `results_ty` is
    /// given, the loop fills an array of that type, and the body is told where to store its value.
    fn build_loop(
        self,
        tree: &mut Tree,
        results_ty: Option<Ty>,
        iteration: impl FnOnce(&mut Tree, Expr, Option<ResultSlot>) -> Expr,
    ) -> Expr {
        match (self, results_ty) {
            (Self::Range(first, last), None) => tree.count(first, last, |tree, counter| {
                let element = tree.get(counter);
                iteration(tree, element, None)
            }),
            (Self::Range(first, last), Some(ty)) => tree.bind(first, |tree, first| {
                tree.bind(last, |tree, last| {
                    collect_range(tree, first, last, ty, iteration)
                })
            }),
            (Self::Vector(vector, element_ty), _) => tree.bind(vector, |tree, vector| {
                let iterate = |tree: &mut Tree, results: Option<Local>| {
                    tree.each_index(vector, |tree, index| {
                        let element = tree.element(vector, index, element_ty);
                        let slot = results.map(|array| ResultSlot {
                            array: tree.get(array),
                            index: tree.get(index),
                        });
                        iteration(tree, element, slot)
                    })
                };
                let len = Op::Length.of([tree.get(vector)], Ty::Int);
                match results_ty {
                    Some(ty) => tree.filled(ty, len, |tree, array| iterate(tree, Some(array))),
                    None => iterate(tree, None),
                }
            }),
        }
    }
}

/// Builds a loop from `first` to `last` that fills an array of type `results_ty`.
fn collect_range(
    tree: &mut Tree,
    first: Local,
    last: Local,
    results_ty: Ty,
    iteration: impl FnOnce(&mut Tree, Expr, Option<ResultSlot>) -> Expr,
) -> Expr {
    let is_empty = tree.get(last).compare(Cond::LT, tree.get(first));
    let len = is_empty.choose(Expr::int(0), difference(tree, last, first).plus(1), Ty::Int);

    tree.filled(results_ty, len, |tree, array| {
        let from = tree.get(first);
        let to = tree.get(last);
        tree.count(from, to, |tree, counter| {
            let element = tree.get(counter);
            let slot = ResultSlot {
                array: tree.get(array),
                index: difference(tree, counter, first),
            };
            iteration(tree, element, Some(slot))
        })
    })
}

fn difference(tree: &mut Tree, a: Local, b: Local) -> Expr {
    Op::Subtract.of([tree.get(a), tree.get(b)], Ty::Int)
}
