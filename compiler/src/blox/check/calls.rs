//! Calls of functions, built-ins and members.

use polyvm_runtime::blox::{natives, scalars};
use polyvm_runtime::text::counted;
use polyvm_vm::{Span, Ty};

use super::sets::size_of_set;
use super::types::wrap_to_i32;
use super::{Checked, Checker, FunctionDef, Typed, error};
use crate::blox::ast::{self, Type};
use crate::codegen::tree::{Expr, Op};

/// The built-in functions that print.
pub(in crate::blox) const PRINTS: [&str; 4] = ["print", "printi", "printb", "printfl"];

/// The names that may follow a `.`. The positions of `x`, `y` and `z` are their axes.
pub(in crate::blox) fn members_of(ty: &Type) -> &'static [&'static str] {
    match ty {
        Type::Frame | Type::Structure => &["x", "y", "z", "blocks", "frames"],
        Type::Set(_) => &["size", "add", "remove", "contains"],
        Type::String | Type::Array(_) => &["size"],
        _ => &[],
    }
}

fn check_arity(name: &str, args: &[ast::Expr], wanted: usize, span: Span) -> Checked<()> {
    let given = args.len();
    if given == wanted {
        return Ok(());
    }
    let wanted = counted(wanted as u64, "argument");
    error(span, format!("`{name}` takes {wanted}, not {given}"))
}

impl Checker<'_> {
    /// A call of a built-in or of a user's function. `Join` and `Detach` are not calls.
    pub(super) fn call(
        &mut self,
        name: &str,
        args: &[ast::Expr],
        span: Span,
    ) -> Checked<(Expr, Type)> {
        if name == "Build" {
            return Ok((self.build_count(args, span)?, Type::Int));
        }
        if name == "Convert" || PRINTS.contains(&name) {
            check_arity(name, args, 1, span)?;
            let expr = if name == "Convert" {
                self.display(args.first())?
            } else {
                self.print(name, &args[0])?
            };
            return Ok((expr, Type::Void));
        }

        let Some(FunctionDef {
            id, params, result, ..
        }) = self.symbols.functions.get(name).cloned()
        else {
            let defined = self.symbols.functions.keys().map(String::as_str);
            let known = defined.chain(PRINTS).chain(["Build", "Join", "Detach"]);
            let hint = self.suggestion(name, known);
            self.check_and_discard(args);
            return Err(self.unknown(name, span, format!("there is no function `{name}`{hint}")));
        };
        check_arity(name, args, params.len(), span)?;

        // The arguments are evaluated from right to left, as in the original compiler.
        let values = self.expect_all(args, &params)?.into_iter().rev().collect();
        let result_ty = self.result_ty(&result);
        let call = self.with_values(values, |this, values| {
            let args = values.iter().rev().map(|&value| this.tree.get(value));
            Ok(Op::Call(id).of(Vec::from_iter(args), result_ty))
        })?;
        Ok((call, result))
    }

    /// A call of one of [`PRINTS`].
    fn print(&mut self, name: &str, arg: &ast::Expr) -> Checked<Expr> {
        let (value, ty) = match name {
            "printi" => (self.expect(arg, &Type::Int)?, Type::Int),
            // It writes 1 or 0, so the bool is printed as an int.
            "printb" => (self.expect(arg, &Type::Bool)?, Type::Int),
            "printfl" => (self.expect(arg, &Type::Float)?, Type::Float),
            _ => self.check(arg).map(|typed| (typed.expr, typed.ty))?,
        };
        let text = match ty {
            Type::String => value,
            Type::Bool => value.choose(Expr::text("true"), Expr::text("false"), Ty::ANY),
            Type::Int => Expr::native(&scalars::TEXT_OF_INT, [value]),
            Type::Float => Expr::native(&scalars::TEXT_OF_FLOAT, [value]),
            Type::Char => Expr::native(&scalars::TEXT_OF_CHAR, [value]),
            _ if ty == Type::Char.array(1) => Expr::native(&scalars::TEXT_OF_CHARS, [value]),
            _ => return error(arg.span, format!("`{ty}` cannot be printed")),
        };
        Ok(Expr::native(&scalars::PRINT, [text]))
    }

    /// `target.name(args)`
    pub(super) fn member(
        &mut self,
        target: &ast::Expr,
        name: &str,
        args: &[ast::Expr],
        span: Span,
    ) -> Checked<(Expr, Type)> {
        let Typed {
            expr: value, ty, ..
        } = self.check_collection(target)?;
        let Some(position) = members_of(&ty).iter().position(|&member| member == name) else {
            let hint = self.suggestion(name, members_of(&ty).iter().copied());
            return error(span, format!("`{ty}` has no member `{name}`{hint}"));
        };
        let arity = usize::from(matches!(name, "add" | "remove" | "contains"));
        check_arity(name, args, arity, span)?;

        let number = match (ty, name) {
            (Type::Set(_), "size") => size_of_set(value),
            (Type::Set(member), _) => {
                let values = vec![value, self.expect(&args[0], &member)?];
                let expr = self.with_values(values, |this, values| {
                    Ok(this.set_operation(name, values[0], values[1], &member, span))
                })?;
                let result = if name == "contains" {
                    Type::Bool
                } else {
                    Type::Void
                };
                return Ok((expr, result));
            }
            (Type::String, _) => Expr::native(&scalars::LENGTH, [value]),
            (_, "size") => Op::Length.of([value], Ty::Int),
            (_, "blocks") => wrap_to_i32(Expr::native(&natives::BLOCKS, [value])),
            (_, "frames") => Expr::native(&natives::FRAMES, [value]),
            _ => Expr::native(&natives::EXTENT, [value, Expr::int(position as i64)]),
        };
        Ok((number, Type::Int))
    }
}
