//! How types are held in the machine, their defaults, and the conversions between them.

use polyvm_runtime::blox::{natives, scalars};
use polyvm_vm::{Cond, Ty, TypeDef};

use super::{Checked, Checker, Typed, error};
use crate::blox::ast::{self, Type};
use crate::codegen::tree::{Expr, ExprNode, Op};
use crate::syntax::diagnostic::Diagnostic;

/// The machine's floats have 64 bits, so every result is rounded to Blox's 32.
pub(super) fn round_to_f32(value: Expr) -> Expr {
    Op::RoundSingle.of([value], Ty::Float)
}

/// The machine's ints have 64 bits, so every result is wrapped to Blox's 32.
pub(super) fn wrap_to_i32(value: Expr) -> Expr {
    Op::Wrap32.of([value], Ty::Int)
}

/// A conversion between two of the four scalars.
pub(super) fn cast(value: Expr, from: &Type, to: &Type) -> Expr {
    match (from, to) {
        _ if from == to => value,
        (Type::Float, Type::Bool) => value.compare(Cond::NE, Expr::float(0.0)),
        (_, Type::Bool) => value.compare(Cond::NE, Expr::int(0)),
        (Type::Float, _) => cast(Expr::native(&scalars::TO_INT, [value]), &Type::Int, to),
        (_, Type::Float) => match value.node {
            ExprNode::Int(constant) => Expr::float((constant as f32).into()),
            _ => round_to_f32(value.int_to_float()),
        },
        (Type::Int, Type::Char) => Expr::native(&scalars::TO_CHAR, [value]),
        _ => value,
    }
}

impl Checker<'_> {
    /// The machine type that holds a Blox type.
    pub(super) fn ty(&mut self, of: &Type) -> Ty {
        let def = match of {
            Type::Void | Type::Int | Type::Char | Type::Bool => return Ty::Int,
            Type::Float => return Ty::Float,
            Type::Array(element) => TypeDef::Array(self.ty(element)),
            Type::Set(member) => {
                let slots = self.ty(&member.clone().array(1));
                TypeDef::Record([slots, Ty::ANY].into_iter().collect())
            }
            _ => return Ty::ANY,
        };
        Ty::Ref(self.builder.program.types.intern(def))
    }

    /// The machine type of a function's result, of which `void` has none.
    pub(super) fn result_ty(&mut self, of: &Type) -> Option<Ty> {
        (*of != Type::Void).then(|| self.ty(of))
    }

    /// The value of a variable with no initializer, if its type has a default.
    pub(super) fn default_of(&mut self, ty: &Type) -> Option<Expr> {
        Some(match ty {
            Type::Void => Expr::nothing(),
            Type::Int | Type::Char | Type::Bool => Expr::int(0),
            Type::Float => Expr::float(0.0),
            Type::String => Expr::text(""),
            Type::Structure => Expr::native(&natives::STRUCTURE, []),
            Type::Set(member) => self.empty_set(member),
            Type::Frame | Type::Rule | Type::Face | Type::Array(_) => return None,
        })
    }

    /// A string as a `char` array: of `size`, or else just long enough.
    pub(super) fn chars(&mut self, text: Expr, size: Option<Expr>) -> Expr {
        let chars = self.tree.bind(text, |tree, text| {
            let size =
                size.unwrap_or_else(|| Expr::native(&scalars::LENGTH, [tree.get(text)]).plus(1));
            Expr::native(&scalars::CHARS, [tree.get(text), size])
        });
        Op::Retype.of([chars], self.ty(&Type::Char.array(1)))
    }

    /// Applies the implicit conversions.
    pub(super) fn convert(&mut self, Typed { expr, ty, span }: Typed, to: &Type) -> Checked<Expr> {
        match (&ty, to) {
            _ if ty == *to => Ok(expr),
            (Type::Char, Type::Int | Type::Float) | (Type::Int, Type::Float) => {
                Ok(cast(expr, &ty, to))
            }
            (Type::String, Type::Array(element)) if **element == Type::Char => {
                Ok(self.chars(expr, None))
            }
            _ => {
                let error = Diagnostic::error(span, format!("expected `{to}`, found `{ty}`"));
                Err(if ty.is_scalar() && to.is_scalar() {
                    error.help(format!("`({to})` before a value converts it"))
                } else {
                    error
                })
            }
        }
    }

    /// Checks `expr`, and converts it to `ty`.
    pub(super) fn expect(&mut self, expr: &ast::Expr, ty: &Type) -> Checked<Expr> {
        let typed = match ty {
            Type::Set(_) => self.check_collection(expr)?,
            _ => self.check(expr)?,
        };
        self.convert(typed, ty)
    }

    /// Checks each expression against the type in the same position. Spare types are ignored.
    pub(super) fn expect_all<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e ast::Expr>,
        types: &[Type],
    ) -> Checked<Vec<Expr>> {
        let mut values = Vec::new();
        for (expr, ty) in exprs.into_iter().zip(types) {
            let value = self.expect(expr, ty);
            values.push(self.or_stand_in(value));
        }
        Ok(values)
    }

    /// Checks `expr` as a truth value. Any scalar will do, and is true unless it is zero.
    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Checked<Expr> {
        match self.check(expr)? {
            Typed { expr, ty, .. } if ty.is_scalar() => Ok(cast(expr, &ty, &Type::Bool)),
            Typed { ty, span, .. } => error(
                span,
                format!("a condition must be a bool or a number, not `{ty}`"),
            ),
        }
    }
}
