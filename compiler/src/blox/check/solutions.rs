//! `Build` and `Display`.
//!
//! A call of `Build` is an `int`, the count, except where only a set would make sense. There it is
//! the `Set<Structure>` of its solutions.

use polyvm_runtime::blox::{solutions, warnings};
use polyvm_vm::{Span, Ty};

use super::{Checked, Checker, Typed, error};
use crate::blox::ast::{self, ExprKind, Type};
use crate::codegen::tree::{Expr, Local, Op};

/// The argument that tells a native where its warnings belong.
pub(super) fn place_of(span: Span) -> Expr {
    Expr::int(warnings::span_argument(span))
}

impl Checker<'_> {
    /// A call of `Build`, whose value `result` makes from the solutions. They are also kept for a
    /// plain `Display`.
    fn build(
        &mut self,
        args: &[ast::Expr],
        span: Span,
        result: impl FnOnce(&mut Self, Local) -> Expr,
    ) -> Checked<Expr> {
        if !(1..=3).contains(&args.len()) {
            let message = "`Build` takes a set of frames, \
                           and then perhaps a set of rules and whether frames may turn";
            return error(span, message);
        }

        let mut values = vec![place_of(span)];
        values.extend(self.expect_all(args, &[Type::Frame.set(), Type::Rule.set(), Type::Bool])?);
        let defaults = [self.no_rules(), Expr::int(0)];
        values.extend(defaults.into_iter().skip(args.len() - 1));

        let found = Expr::native(&solutions::BUILD, values);
        self.with_values(vec![found], |this, found| {
            let keep = this.set_latest(found[0]);
            Ok(Expr::block(vec![keep, result(this, found[0])]))
        })
    }

    /// A call of `Build` as an `int`.
    pub(super) fn build_count(&mut self, args: &[ast::Expr], span: Span) -> Checked<Expr> {
        self.build(args, span, |this, found| {
            Expr::native(&solutions::COUNT, [this.tree.get(found)])
        })
    }

    /// Checks an expression in a place where a set makes sense and an `int` does not.
    pub(super) fn check_collection(&mut self, expr: &ast::Expr) -> Checked {
        let span = expr.span;
        let args = match &expr.kind {
            ExprKind::Call(name, args) if name == "Build" => args,
            _ => return self.check(expr),
        };
        let set = self.build(args, span, |this, found| {
            let args = [place_of(span), this.tree.get(found)];
            this.set_of_structures(Expr::native(&solutions::STRUCTURES, args))
        })?;
        Ok(Typed {
            expr: set.at(span),
            ty: Type::Structure.set(),
            span,
        })
    }

    /// Displays `shown`, or else the latest result if there is one.
    pub(super) fn display(&mut self, shown: Option<&ast::Expr>) -> Checked<Expr> {
        let Some(shown) = shown else {
            let [test, latest] = [(); 2].map(|()| Op::GetGlobal(self.latest()).of([], Ty::ANY));
            let display = Expr::native(&solutions::DISPLAY, [latest]);
            return Ok(Op::IsSet.of([test], Ty::Int).then(display));
        };
        // Only the solutions that are shown need listing.
        if let ExprKind::Call(name, args) = &shown.kind
            && name == "Build"
        {
            let display = self.build(args, shown.span, |this, found| {
                Expr::native(&solutions::DISPLAY, [this.tree.get(found)])
            })?;
            return Ok(display.at(shown.span));
        }

        let Typed { expr, ty, span } = self.check(shown)?;
        match &ty {
            Type::Frame | Type::Structure => Ok(Expr::native(&solutions::DISPLAY, [expr])),
            Type::Set(member) if member.has_blocks() => {
                Ok(Expr::native(&solutions::DISPLAY_SET, [expr]))
            }
            _ => error(
                span,
                format!(
                    "a Frame, a Structure or a set of them can be displayed, but `{ty}` cannot"
                ),
            ),
        }
    }
}
