//! Expressions and operators.

use polyvm_runtime::blox::{natives, scalars};
use polyvm_vm::{Cond, Span, Ty};

use super::types::{cast, single, wrapped};
use super::{Checked, Checker, Typed, error};
use crate::blox::ast::{self, Kind, Type};
use crate::codegen::tree::{Expr, Op};

fn comparison(operator: &str) -> Option<Cond> {
    let all = [
        ("==", Cond::EQ),
        (".=", Cond::EQ),
        ("!=", Cond::NE),
        ("<", Cond::LT),
        ("<=", Cond::LE),
        (">", Cond::GT),
        (">=", Cond::GE),
    ];
    all.into_iter()
        .find(|known| known.0 == operator)
        .map(|known| known.1)
}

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
        _ => Expr::native(
            if is_float {
                &scalars::FLOAT_POWER
            } else {
                &scalars::INT_POWER
            },
            sides,
        ),
    };
    if is_float {
        single(exact)
    } else {
        wrapped(exact)
    }
}

fn binary(operator: &str, left: Typed, right: Typed, span: Span) -> Checked<(Expr, Type)> {
    let (a, b, cond) = (&left.ty, &right.ty, comparison(operator));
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
            let (left, right) = (cast(left.expr, a, &ty), cast(right.expr, b, &ty));
            match cond {
                Some(cond) => left.compare(cond, right),
                None => return Ok((arithmetic(operator, [left, right], &ty), ty)),
            }
        }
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
    pub(super) fn check(&mut self, whole: &ast::Expr) -> Checked {
        let span = whole.span;
        let (expr, ty) = match &whole.kind {
            Kind::Whole(value, ty) => (Expr::int(*value), ty.clone()),
            &Kind::Float(value) => (Expr::float(value.into()), Type::Float),
            Kind::Text(text) => (Expr::text(text), Type::String),
            Kind::Null => (self.no_rules(), Type::Rule.set()),
            Kind::Name(name) => self.name(name, span)?,
            Kind::Call(name, args) => self.call(name, args, span)?,
            Kind::Index(parts) => self.index(parts, span)?,
            Kind::Member(target, name, args) => self.member(target, name, args, span)?,
            Kind::Not(operand) => (self.condition(operand)?.negated(), Type::Bool),
            Kind::Negate(operand) => match self.check(operand)? {
                Typed {
                    expr,
                    ty: Type::Float,
                    ..
                } => (Op::NegFloat.of([expr], Ty::Float), Type::Float),
                Typed { expr, ty, .. } if ty.is_number() => (
                    arithmetic("*", [expr, Expr::int(-1)], &Type::Int),
                    Type::Int,
                ),
                Typed { ty, .. } => return error(span, format!("`-` does not apply to `{ty}`")),
            },
            Kind::Cast(to, operand) => match self.check(operand)? {
                Typed { expr, ty, .. } if ty.is_scalar() => (cast(expr, &ty, to), to.clone()),
                Typed { ty, .. } => return error(span, format!("`{ty}` cannot be cast to `{to}`")),
            },
            Kind::Binary("&&", sides) => (
                self.condition(&sides[0])?.and(self.condition(&sides[1])?),
                Type::Bool,
            ),
            Kind::Binary("||", sides) => (
                self.condition(&sides[0])?.or(self.condition(&sides[1])?),
                Type::Bool,
            ),
            Kind::Binary(operator, sides) => binary(
                operator,
                self.check(&sides[0])?,
                self.check(&sides[1])?,
                span,
            )?,
            Kind::Assign(..) | Kind::Step { .. } => self.change(whole, true)?,
            Kind::Frame(numbers) => (self.frame(numbers)?, Type::Frame),
            Kind::Face(parts) => (self.face(parts)?, Type::Face),
            Kind::Connect { is_join, ports } => self.connect(*is_join, ports, span)?,
        };
        Ok(Typed {
            expr: expr.at(span),
            ty,
            span,
        })
    }

    fn index(&mut self, [target, index]: &[ast::Expr; 2], span: Span) -> Checked<(Expr, Type)> {
        let Typed { expr, ty, .. } = self.check(target)?;
        let index = self.expect(index, &Type::Int)?;
        let (array, element) = match ty {
            Type::String => {
                return Ok((Expr::native(&scalars::CHAR_AT, [expr, index]), Type::Char));
            }
            Type::Array(element) => (expr, *element),
            Type::Set(member) => (self.members(expr, &member), *member),
            _ => return error(span, format!("`{ty}` has no items")),
        };
        Ok((
            Op::GetElement.of([array, index], self.ty(&element)),
            element,
        ))
    }

    /// An assignment, `++` or `--`.
    pub(super) fn change(&mut self, whole: &ast::Expr, needs_value: bool) -> Checked<(Expr, Type)> {
        let (target, gives_old) = match &whole.kind {
            Kind::Step {
                target, is_prefix, ..
            } => (&**target, !is_prefix),
            Kind::Assign(_, sides) => (&sides[0], false),
            _ => unreachable!("nothing else changes a variable"),
        };
        self.with_place(target, |this, place, ty| {
            let old = this.load(place, ty);
            if !needs_value {
                return this
                    .new_value(whole, old, ty)
                    .map(|new| this.store(place, new));
            }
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

    fn new_value(
        &mut self,
        &ast::Expr { ref kind, span }: &ast::Expr,
        old: Expr,
        ty: &Type,
    ) -> Checked<Expr> {
        let old = Typed {
            expr: old,
            ty: ty.clone(),
            span,
        };
        match kind {
            Kind::Assign(None, sides) => self.expect(&sides[1], ty),
            Kind::Assign(Some(operator), sides) => {
                let (expr, result) = binary(operator, old, self.check(&sides[1])?, span)?;
                self.convert(
                    Typed {
                        expr,
                        ty: result,
                        span,
                    },
                    ty,
                )
            }
            &Kind::Step { by, .. } if ty.is_number() => binary(
                "+",
                old,
                Typed {
                    expr: Expr::int(by),
                    ty: Type::Int,
                    span,
                },
                span,
            )
            .map(|(sum, of)| cast(sum, &of, ty)),
            _ => error(span, format!("`++` and `--` do not apply to `{ty}`")),
        }
    }
}
