//! Expressions and operators.

use polyvm_runtime::blox::{natives, scalars};
use polyvm_vm::{Cond, Span, Ty};

use super::types::{cast, round_to_f32, wrap_to_i32};
use super::{Checked, Checker, Typed, error};
use crate::blox::ast::{self, ExprKind, Type};
use crate::codegen::tree::{Expr, Op};

/// The condition that `operator` tests, if it is a comparison.
fn comparison(operator: &str) -> Option<Cond> {
    match operator {
        "==" | ".=" => Some(Cond::EQ),
        "!=" => Some(Cond::NE),
        "<" => Some(Cond::LT),
        "<=" => Some(Cond::LE),
        ">" => Some(Cond::GT),
        ">=" => Some(Cond::GE),
        _ => None,
    }
}

/// `+`, `-`, `*`, `/`, `%` or `^` on two ints or two floats, with a result of 32 bits.
fn arithmetic(operator: &str, sides: [Expr; 2], ty: &Type) -> Expr {
    let is_float = *ty == Type::Float;
    let apply = |op: Op, sides| op.of(sides, if is_float { Ty::Float } else { Ty::Int });
    let exact = match operator {
        "+" => apply(Op::Add, sides),
        "-" => apply(Op::Subtract, sides),
        "*" => apply(Op::Multiply, sides),
        "/" => apply(Op::Divide, sides),
        "%" if is_float => Expr::native(&scalars::FLOAT_REMAINDER, sides),
        "%" => apply(Op::RemInt, sides),
        _ if is_float => Expr::native(&scalars::FLOAT_POWER, sides),
        _ => Expr::native(&scalars::INT_POWER, sides),
    };
    if is_float {
        round_to_f32(exact)
    } else {
        wrap_to_i32(exact)
    }
}

/// Any binary operator that always evaluates both of its sides.
fn binary(operator: &str, left: Typed, right: Typed, span: Span) -> Checked<(Expr, Type)> {
    let a = &left.ty;
    let b = &right.ty;
    let cond = comparison(operator);
    let is_equality = matches!(operator, "==" | "!=");
    let equal = |same: Expr| {
        if operator == "==" {
            same
        } else {
            same.negated()
        }
    };

    let truth = match cond {
        _ if a.is_number() && b.is_number() && operator != ".=" => {
            let ty = if [a, b].contains(&&Type::Float) {
                Type::Float
            } else {
                Type::Int
            };
            let left = cast(left.expr, a, &ty);
            let right = cast(right.expr, b, &ty);
            match cond {
                Some(cond) => left.compare(cond, right),
                None => return Ok((arithmetic(operator, [left, right], &ty), ty)),
            }
        }
        // `==` and `!=` compare shapes, and the other comparisons compare numbers of blocks.
        Some(_) if is_equality && a.has_blocks() && b.has_blocks() => {
            equal(Expr::native(&natives::SAME_SHAPE, [left.expr, right.expr]))
        }
        Some(cond) if a.has_blocks() && b.has_blocks() => {
            Expr::native(&natives::BLOCKS, [left.expr])
                .compare(cond, Expr::native(&natives::BLOCKS, [right.expr]))
        }
        Some(cond) if is_equality && [a, b] == [&Type::Bool; 2] => {
            left.expr.compare(cond, right.expr)
        }
        Some(_) if is_equality && [a, b] == [&Type::String; 2] => {
            equal(Expr::native(&scalars::SAME_TEXT, [left.expr, right.expr]))
        }
        _ => {
            return error(
                span,
                format!("`{operator}` does not apply to `{a}` and `{b}`"),
            );
        }
    };
    Ok((truth, Type::Bool))
}

impl Checker<'_> {
    /// Checks an expression, and finds its type.
    pub(super) fn check(&mut self, whole: &ast::Expr) -> Checked {
        self.note_name(whole);
        let span = whole.span;
        let (expr, ty) = match &whole.kind {
            ExprKind::Integer(value, ty) => (Expr::int(*value), ty.clone()),
            &ExprKind::Float(value) => (Expr::float(value.into()), Type::Float),
            ExprKind::Text(text) => (Expr::text(text), Type::String),
            ExprKind::Null => (self.no_rules(), Type::Rule.set()),
            ExprKind::Name(name) => self.name(name, span)?,
            ExprKind::Call(name, args) => self.call(name, args, span)?,
            ExprKind::Index(parts) => self.index(parts, span)?,
            ExprKind::Member(target, name, args) => self.member(target, name, args, span)?,
            ExprKind::Not(operand) => (self.condition(operand)?.negated(), Type::Bool),
            ExprKind::Negate(operand) => self.negate(operand, span)?,
            ExprKind::Cast(to, operand) => match self.check(operand)? {
                Typed { expr, ty, .. } if ty.is_scalar() => (cast(expr, &ty, to), to.clone()),
                Typed { ty, .. } => return error(span, format!("`{ty}` cannot be cast to `{to}`")),
            },
            ExprKind::Binary("&&", sides) => {
                let [left, right] = self.both(sides, Self::condition)?;
                (left.and(right), Type::Bool)
            }
            ExprKind::Binary("||", sides) => {
                let [left, right] = self.both(sides, Self::condition)?;
                (left.or(right), Type::Bool)
            }
            ExprKind::Binary(operator, sides) => {
                let [left, right] = self.both(sides, Self::check)?;
                binary(operator, left, right, span)?
            }
            ExprKind::Assign(..) | ExprKind::Increment { .. } => self.assignment(whole, true)?,
            ExprKind::Frame(numbers) => (self.frame(numbers)?, Type::Frame),
            ExprKind::Face(parts) => (self.face(parts)?, Type::Face),
            ExprKind::JoinOrDetach { is_join, ports } => {
                self.join_or_detach(*is_join, ports, span)?
            }
        };
        Ok(Typed {
            expr: expr.at(span),
            ty,
            span,
        })
    }

    fn negate(&mut self, operand: &ast::Expr, span: Span) -> Checked<(Expr, Type)> {
        let Typed { expr, ty, .. } = self.check(operand)?;
        match ty {
            Type::Float => Ok((Op::NegFloat.of([expr], Ty::Float), Type::Float)),
            Type::Int | Type::Char => {
                let negated = arithmetic("*", [expr, Expr::int(-1)], &Type::Int);
                Ok((negated, Type::Int))
            }
            _ => error(span, format!("`-` does not apply to `{ty}`")),
        }
    }

    fn index(&mut self, [target, index]: &[ast::Expr; 2], span: Span) -> Checked<(Expr, Type)> {
        let Typed { expr, ty, .. } = self.check_collection(target)?;
        let index = self.expect(index, &Type::Int)?;
        Ok(match ty {
            Type::String => (Expr::native(&scalars::CHAR_AT, [expr, index]), Type::Char),
            Type::Array(element) => (
                Op::GetElement.of([expr, index], self.ty(&element)),
                *element,
            ),
            Type::Set(member) => (self.member_at(expr, index, &member), *member),
            _ => return error(span, format!("`{ty}` has no items")),
        })
    }

    /// An assignment, `++` or `--`.
    pub(super) fn assignment(
        &mut self,
        whole: &ast::Expr,
        needs_value: bool,
    ) -> Checked<(Expr, Type)> {
        let (target, gives_old) = match &whole.kind {
            ExprKind::Increment {
                target, is_prefix, ..
            } => (&**target, !is_prefix),
            ExprKind::Assign(_, sides) => (&sides[0], false),
            _ => unreachable!("nothing else changes a variable"),
        };
        self.with_place(target, |this, place, ty| {
            let old = this.load(place, ty);
            if !needs_value {
                return this
                    .new_value(whole, old, ty)
                    .map(|new| this.store(place, new));
            }

            // The expression's value is held in a temporary: the old value for `x++` and `x--`,
            // and otherwise the new one.
            let kept = if gives_old {
                old
            } else {
                this.new_value(whole, old, ty)?
            };
            this.with_values(vec![kept], |this, kept| {
                let value = this.tree.get(kept[0]);
                let new = if gives_old {
                    this.new_value(whole, value, ty)?
                } else {
                    value
                };
                Ok(Expr::block(vec![
                    this.store(place, new),
                    this.tree.get(kept[0]),
                ]))
            })
        })
    }

    /// The value that `assignment` stores in a place of type `ty` that holds `old`.
    fn new_value(&mut self, assignment: &ast::Expr, old: Expr, ty: &Type) -> Checked<Expr> {
        let span = assignment.span;
        let old = Typed {
            expr: old,
            ty: ty.clone(),
            span,
        };
        match &assignment.kind {
            ExprKind::Assign(None, sides) => self.expect(&sides[1], ty),
            ExprKind::Assign(Some(operator), sides) => {
                let (expr, result) = binary(operator, old, self.check(&sides[1])?, span)?;
                let value = Typed {
                    expr,
                    ty: result,
                    span,
                };
                self.convert(value, ty)
            }
            &ExprKind::Increment { by, .. } if ty.is_number() => {
                let step = Typed {
                    expr: Expr::int(by),
                    ty: Type::Int,
                    span,
                };
                let (sum, sum_ty) = binary("+", old, step, span)?;
                Ok(cast(sum, &sum_ty, ty))
            }
            _ => error(span, format!("`++` and `--` do not apply to `{ty}`")),
        }
    }
}
