//! Calls of functions, built-ins and members.

use polyvm_runtime::blox::{natives, scalars, sets};
use polyvm_runtime::text::counted;
use polyvm_vm::{Cond, Span, Ty};

use super::types::wrapped;
use super::{Checked, Checker, FunctionDef, Typed, error};
use crate::blox::ast::{self, Type};
use crate::codegen::tree::{Expr, Local, Op};

pub(super) const PRINTS: [&str; 4] = ["print", "printi", "printb", "printfl"];

pub(in crate::blox) fn members_of(ty: &Type) -> &'static [&'static str] {
    match ty {
        Type::Frame | Type::Structure => &["x", "y", "z", "blocks", "frames"],
        Type::Set(_) => &["size", "add", "remove", "contains"],
        Type::String | Type::Array(_) => &["size"],
        _ => &[],
    }
}

fn check_count(name: &str, args: &[ast::Expr], wanted: usize, span: Span) -> Checked<()> {
    match args.len() {
        given if given == wanted => Ok(()),
        given => error(
            span,
            format!(
                "`{name}` takes {}, not {given}",
                counted(wanted as u64, "argument")
            ),
        ),
    }
}

impl Checker<'_> {
    pub(super) fn call(
        &mut self,
        name: &str,
        args: &[ast::Expr],
        span: Span,
    ) -> Checked<(Expr, Type)> {
        if name == "Build" {
            return Ok((self.build(args, span)?, Type::Int));
        }
        if name == "Convert" || PRINTS.contains(&name) {
            check_count(name, args, 1, span)?;
            return Ok((
                if name == "Convert" {
                    self.display(args.first())?
                } else {
                    self.print(name, &args[0])?
                },
                Type::Void,
            ));
        }
        let Some(FunctionDef {
            id, params, result, ..
        }) = self.symbols.functions.get(name).cloned()
        else {
            let hint = self.suggestion(
                name,
                self.symbols
                    .functions
                    .keys()
                    .map(String::as_str)
                    .chain(PRINTS)
                    .chain(["Build", "Join", "Detach"]),
            );
            return error(span, format!("there is no function `{name}`{hint}"));
        };
        check_count(name, args, params.len(), span)?;
        // From right to left, as the authors' compiler has it.
        let values = self.expect_all(args, &params)?.into_iter().rev().collect();
        let result_ty = self.result_ty(&result);
        let call = self.with_values(values, |this, values| {
            Ok(Op::Call(id).of(
                Vec::from_iter(values.iter().rev().map(|&value| this.tree.get(value))),
                result_ty,
            ))
        })?;
        Ok((call, result))
    }

    fn print(&mut self, name: &str, arg: &ast::Expr) -> Checked<Expr> {
        let (value, ty) = match name {
            "printi" => (self.expect(arg, &Type::Int)?, Type::Int),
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

    pub(super) fn member(
        &mut self,
        target: &ast::Expr,
        name: &str,
        args: &[ast::Expr],
        span: Span,
    ) -> Checked<(Expr, Type)> {
        let Typed {
            expr: value, ty, ..
        } = self.check(target)?;
        let Some(position) = members_of(&ty).iter().position(|&member| member == name) else {
            return error(
                span,
                format!(
                    "`{ty}` has no member `{name}`{}",
                    self.suggestion(name, members_of(&ty).iter().copied())
                ),
            );
        };
        check_count(
            name,
            args,
            usize::from(matches!(name, "add" | "remove" | "contains")),
            span,
        )?;
        let number = match (ty, name) {
            (Type::Set(member), "size") => Op::Length.of([self.members(value, &member)], Ty::Int),
            (Type::Set(member), _) => {
                let values = vec![value, self.expect(&args[0], &member)?];
                let expr = self.with_values(values, |this, values| {
                    Ok(this.set_operation(name, values[0], values[1], &member))
                })?;
                return Ok((
                    expr,
                    if name == "contains" {
                        Type::Bool
                    } else {
                        Type::Void
                    },
                ));
            }
            (Type::String, _) => Expr::native(&scalars::LENGTH, [value]),
            (_, "size") => Op::Length.of([value], Ty::Int),
            (_, "blocks") => wrapped(Expr::native(&natives::BLOCKS, [value])),
            (_, "frames") => Expr::native(&natives::FRAMES, [value]),
            _ => Expr::native(&natives::EXTENT, [value, Expr::int(position as i64)]),
        };
        Ok((number, Type::Int))
    }

    fn set_operation(&mut self, name: &str, set: Local, value: Local, member: &Type) -> Expr {
        let index_of = |set| Op::GetField(1).of([set], Ty::ANY);
        let key = match member {
            Type::Float => Expr::native(&sets::KEY_OF_FLOAT, [self.tree.get(value)]),
            Type::Set(_) => Expr::native(&sets::KEY_OF_OBJECT, [index_of(self.tree.get(value))]),
            _ => Expr::native(
                if member.is_scalar() {
                    &sets::KEY_OF_INT
                } else {
                    &sets::KEY_OF_OBJECT
                },
                [self.tree.get(value)],
            ),
        };
        let (args, whole) = ([index_of(self.tree.get(set)), key], self.tree.get(set));
        let members = self.members(whole, member);
        match name {
            "contains" => Expr::native(&sets::CONTAINS, args),
            "add" => Expr::native(&sets::INSERT, args)
                .then(Op::Append.of([members, self.tree.get(value)], None)),
            _ => {
                let array_ty = self.ty(&member.clone().array(1));
                let member_ty = self.ty(member);
                self.tree
                    .bind(Expr::native(&sets::REMOVE, args), |tree, gone| {
                        let rest = tree.bind(members, |tree, old| {
                            tree.filled(array_ty, Expr::int(0), |tree, new| {
                                tree.each_index(old, |tree, index| {
                                    let keep = Op::Append.of(
                                        [tree.get(new), tree.element(old, index, member_ty)],
                                        None,
                                    );
                                    tree.get(index).compare(Cond::NE, tree.get(gone)).then(keep)
                                })
                            })
                        });
                        tree.get(gone)
                            .compare(Cond::GE, Expr::int(0))
                            .then(Op::SetField(0).of([tree.get(set), rest], None))
                    })
            }
        }
    }
}
