//! Warnings about code that is valid, but seldom makes what its author meant.
//!
//! The runtime's [`Trap`] has the tests for calls of built-ins. This module picks their arguments,
//! and finds the `let` that undoes a cut.

use hashbrown::HashSet;
use polyvm_runtime::simplex::{CHECK_TRAP, Trap, Type, Warning};
use polyvm_vm::{Span, Ty};

use super::overloads::{Callee, Candidate};
use super::{Checked, Checker};
use crate::codegen::tree::{Expr, ExprNode, Local};
use crate::simplex::ast::{self, ExprKind};
use crate::syntax::diagnostic::Diagnostic;

/// The methods of a solid whose result lacks some of an operand.
const CUTTING_METHODS: [&str; 3] = ["minus", "intersect", "split"];

/// A trap that a call may fall into, and the index of the argument for each of its numbers.
pub(super) struct Suspicion(Trap, [Option<usize>; 3]);

/// Finds the variables whose solids are operands of a cut, or parts of one.
#[derive(Default)]
pub(super) struct CutFinder {
    /// Where each variable of type Solid has been read outside any cut so far, in source order.
    reads: Vec<(u32, Local)>,
    in_cuts: HashSet<Local>,
}

impl CutFinder {
    pub fn note_read(&mut self, local: Local, span: Span) {
        self.reads.push((span.start, local));
    }

    /// Notes the call of a method at `span`, whose operands have just been checked.
    pub fn note_method(&mut self, method: &Candidate, name: &str, span: Span) {
        if method.ty.params[0] == Type::Solid && CUTTING_METHODS.contains(&name) {
            let is_within = |(start, _): &mut (u32, Local)| (span.start..span.end).contains(start);
            while let Some((_, local)) = self.reads.pop_if(is_within) {
                self.in_cuts.insert(local);
            }
        }
    }
}

pub(in crate::simplex) fn trap_warning(span: Span, warning: Warning) -> Diagnostic {
    Diagnostic::warning(span, warning.message).help(warning.help)
}

impl Checker<'_> {
    /// Warns of each `let` among a product's `items` whose solid has been used in a cut.
    pub(super) fn warn_of_undone_cuts(&mut self, items: &[ast::Expr]) {
        for item in items {
            let ExprKind::Let(declaration) = &item.kind else {
                continue;
            };
            let name = &declaration.name;
            let local = self
                .scope()
                .variables
                .get(&name.text)
                .map(|&(local, _)| local);
            if !local.is_some_and(|local| self.cuts.in_cuts.remove(&local)) {
                continue;
            }
            let message = format!(
                "a `let` adds its value to the product, so all of `{}` is in the part, \
                 whatever is cut",
                name.text
            );
            let help = "do the working in a function, or put braces around it: \
                        `{ let tool = ...  part - tool }`";
            self.warnings
                .push(Diagnostic::warning(name.span, message).help(help));
        }
    }

    /// The traps that a script's call of `callee` with `args` may fall into.
    pub(super) fn traps_of(&self, callee: &Callee, args: &[Checked]) -> Vec<Suspicion> {
        let (Callee::Builtin(builtin, _), None) = (callee, &self.expansion) else {
            return Vec::new();
        };
        let targets = usize::from(builtin.target.is_some());
        let argument = |wanted: &[&str]| {
            let mut params = builtin.header.params.iter();
            let index = params.position(|(name, _)| wanted.contains(&name.text.as_str()));
            index.map(|index| targets + index)
        };

        let mut traps = Vec::new();
        let name = builtin.name.as_str();
        if matches!(name, "cylinder" | "ovoid" | "circle" | "oval") && self.options.detail.is_none()
        {
            let numbers = [&["radius", "low", "x"][..], &["high"], &["facets"]];
            traps.push(Suspicion(Trap::FewSides, numbers.map(argument)));
        }
        if name == "cylinder" && args.len() == 3 && args[2].ty == Some(Type::Int) {
            traps.push(Suspicion(Trap::FacetsAsRadius, [0, 1, 2].map(Some)));
        }
        if name == "extrude"
            && let twist @ Some(_) = argument(&["twist"])
        {
            traps.push(Suspicion(
                Trap::CoarseTwist,
                [argument(&["steps"]), twist, None],
            ));
        }
        traps
    }

    /// Tests a call at `span` for `traps`: now if it can be, and otherwise when it runs. Returns
    /// `call` of the arguments, with any code for the tests before it.
    pub(super) fn watched(
        &mut self,
        mut traps: Vec<Suspicion>,
        mut args: Vec<Expr>,
        span: Span,
        call: impl FnOnce(&mut Self, Vec<Expr>) -> Expr,
    ) -> Expr {
        traps.retain(|Suspicion(trap, indices)| {
            let numbers = indices.map(|index| index.map_or(Some(0.0), |at| literal(&args[at])));
            let [Some(a), Some(b), Some(c)] = numbers else {
                return true;
            };
            let warning = trap.test([a, b, c]);
            self.warnings
                .extend(warning.map(|warning| trap_warning(span, warning)));
            false
        });
        if traps.is_empty() {
            return call(self, args);
        }

        // Each argument goes into a variable, so that it is still run once and in its turn.
        let mut locals = Vec::new();
        let mut steps = Vec::new();
        for arg in &mut args {
            let local = self.tree.local(arg.ty.unwrap_or(Ty::Int), None);
            let value = std::mem::replace(arg, self.tree.get(local));
            steps.push(self.tree.declare(local, value));
            locals.push(local);
        }
        for Suspicion(trap, indices) in traps {
            let site = [span.start.into(), span.end.into(), trap as i64].map(Expr::int);
            let numbers = indices.map(|index| match index.map(|at| self.tree.get(locals[at])) {
                Some(number) if number.ty == Some(Ty::Int) => number.int_to_float(),
                Some(number) => number,
                None => Expr::float(0.0),
            });
            let operands: Vec<_> = site.into_iter().chain(numbers).collect();
            steps.push(Expr::native(&CHECK_TRAP, operands));
        }
        steps.push(call(self, args));
        Expr::scope(locals, Expr::block(steps))
    }
}

fn literal(expr: &Expr) -> Option<f64> {
    match expr.node {
        ExprNode::Int(value) => Some(value as f64),
        ExprNode::Float(value) => Some(value),
        _ => None,
    }
}
