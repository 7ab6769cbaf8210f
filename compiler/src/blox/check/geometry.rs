//! Frames, structures, rules, `Build` and `Display`.

use polyvm_runtime::blox::natives;
use polyvm_vm::{Native, Span, Ty};

use super::{Checked, Checker, Typed, error};
use crate::blox::ast::{self, Declaration, Kind, Port, Type, Word};
use crate::codegen::tree::{Expr, Local, Op};

/// An expression for the first frame that `frames` declare.
fn first_frame(frames: &[Declaration]) -> Option<ast::Expr> {
    let Declaration { spec, items } = frames
        .iter()
        .find(|declaration| declaration.spec.base == Type::Frame)?;
    let expr = |kind| ast::Expr {
        kind,
        span: items[0].name.span,
    };
    let first_of = |array, _| {
        expr(Kind::Index(Box::new([
            array,
            expr(Kind::Whole(0, Type::Int)),
        ])))
    };
    Some(
        items[0]
            .sizes
            .iter()
            .chain(&spec.sizes)
            .fold(expr(Kind::Name(items[0].name.text.clone())), first_of),
    )
}

impl Checker<'_> {
    pub(super) fn frame(&mut self, numbers: &[ast::Expr]) -> Checked<Expr> {
        let types = [
            Type::Int,
            Type::Int,
            Type::Int,
            Type::Float,
            Type::Float,
            Type::Float,
        ];
        Ok(Expr::native(
            &natives::FRAME,
            self.expect_all(numbers, &types)?,
        ))
    }

    pub(super) fn face<'e>(
        &mut self,
        parts: impl IntoIterator<Item = &'e ast::Expr>,
    ) -> Checked<Expr> {
        Ok(Expr::native(
            &natives::FACE,
            self.expect_all(parts, &[Type::Int, Type::Int, Type::Int, Type::String])?,
        ))
    }

    fn port(&mut self, Port { block, face, .. }: &Port) -> Checked<Expr> {
        let mut args = self.expect_all(block, &[const { Type::Int }; 3])?;
        args.push(Expr::int(face.map_or(-1, |face| face as i64)));
        Ok(Expr::native(
            if block.is_empty() {
                &natives::ANY_BLOCK
            } else {
                &natives::PORT
            },
            args,
        ))
    }

    fn frame_and_port(&mut self, port: &Port) -> Checked<[Expr; 2]> {
        Ok([self.expect(&port.of, &Type::Frame)?, self.port(port)?])
    }

    /// Makes `value` what a plain `Display` shows.
    fn remember(&mut self, value: Local) -> Expr {
        Op::SetGlobal(self.latest()).of([self.tree.get(value)], None)
    }

    /// Calls `native` with the structure and then `args`. The value is the structure.
    fn alter(
        &mut self,
        structure: Expr,
        native: &'static Native,
        args: impl IntoIterator<Item = Expr>,
    ) -> Checked<(Expr, Type)> {
        let expr = self.with_values(vec![structure], |this, structure| {
            let call = Expr::native(
                native,
                Vec::from_iter([this.tree.get(structure[0])].into_iter().chain(args)),
            );
            Ok(Expr::block(vec![
                call,
                this.remember(structure[0]),
                this.tree.get(structure[0]),
            ]))
        })?;
        Ok((expr, Type::Structure))
    }

    /// `Join` or `Detach`, in any of their forms.
    pub(super) fn connect(
        &mut self,
        is_join: bool,
        ports: &[Port],
        span: Span,
    ) -> Checked<(Expr, Type)> {
        let (name, is_plain) = (
            if is_join { "Join" } else { "Detach" },
            ports.iter().all(Port::is_plain),
        );
        if is_join && is_plain && matches!(ports.len(), 4 | 10) {
            let mut args = Vec::new();
            for half in ports.chunks(ports.len() / 2) {
                args.push(self.expect(&half[0].of, &Type::Frame)?);
                args.push(if let [_, face] = half {
                    self.expect(&face.of, &Type::Face)?
                } else {
                    self.face(half[1..].iter().map(|part| &part.of))?
                });
            }
            return Ok((Expr::native(&natives::COMPOUND, args), Type::Frame));
        }
        let ([first] | [first, _]) = ports else {
            return error(
                span,
                format!("`{name}` takes one or two ports, not {}", ports.len()),
            );
        };
        let Typed {
            expr: subject,
            ty,
            span: subject_span,
        } = self.check(&first.of)?;
        let port = self.port(first)?;
        match (
            ty,
            ports
                .get(1)
                .map(|second| self.frame_and_port(second))
                .transpose()?,
        ) {
            (Type::Frame, second) => {
                let native = if second.is_some() {
                    &natives::RULE_OF_TWO
                } else {
                    &natives::RULE_OF_ONE
                };
                let args = [Expr::int(is_join.into()), subject, port]
                    .into_iter()
                    .chain(second.into_iter().flatten());
                Ok((Expr::native(native, Vec::from_iter(args)), Type::Rule))
            }
            (Type::Structure, None) => {
                error(span, format!("`{name}` needs a frame after the structure"))
            }
            (Type::Structure, Some([frame, other])) if is_join => {
                self.alter(subject, &natives::JOIN, [port, frame, other])
            }
            (Type::Structure, Some([frame, _])) if is_plain => {
                self.alter(subject, &natives::DETACH, [frame])
            }
            (Type::Structure, _) => {
                error(span, "`Detach` from a structure takes no blocks or faces")
            }
            (ty, _) => error(
                subject_span,
                format!("expected a Frame or a Structure, found `{ty}`"),
            ),
        }
    }

    pub(super) fn structure(
        &mut self,
        name: &Word,
        frames: &[Declaration],
        joins: &[[Port; 2]],
    ) -> Checked<Expr> {
        let value = self.with_values(
            vec![Expr::native(&natives::STRUCTURE, [])],
            |this, structure| {
                let body = this.scoped(|this| {
                    let mut steps = frames
                        .iter()
                        .map(|frames| this.declaration(frames))
                        .collect::<Checked<Vec<_>>>()?;
                    for [first, second] in joins {
                        let ends = [this.frame_and_port(first)?, this.frame_and_port(second)?]
                            .into_iter()
                            .flatten();
                        let args =
                            Vec::from_iter([this.tree.get(structure[0])].into_iter().chain(ends));
                        steps.push(
                            Expr::native(&natives::PLACE, args)
                                .at(first.of.span.to(second.of.span)),
                        );
                    }
                    if let Some(of) = first_frame(frames).filter(|_| joins.is_empty()) {
                        let whole = Port {
                            of,
                            block: Vec::new(),
                            face: None,
                        };
                        let [frame, port] = this.frame_and_port(&whole)?;
                        steps.push(Expr::native(
                            &natives::JOIN,
                            [this.tree.get(structure[0]), this.port(&whole)?, frame, port],
                        ));
                    }
                    Ok(Expr::block(steps))
                })?;
                Ok(Expr::block(vec![
                    body,
                    this.remember(structure[0]),
                    this.tree.get(structure[0]),
                ]))
            },
        )?;
        self.declare(name, &Type::Structure, value, false)
    }

    pub(super) fn no_rules(&mut self) -> Expr {
        self.default_of(&Type::Rule.set())
            .expect("a set has a default")
    }

    pub(super) fn build(&mut self, args: &[ast::Expr], span: Span) -> Checked<Expr> {
        if !(1..=3).contains(&args.len()) {
            return error(
                span,
                "`Build` takes a set of frames, and then perhaps a set of rules and whether frames may turn",
            );
        }
        let mut values =
            self.expect_all(args, &[Type::Frame.set(), Type::Rule.set(), Type::Bool])?;
        values.extend(
            [self.no_rules(), Expr::int(0)]
                .into_iter()
                .skip(args.len() - 1),
        );
        let solutions = self.with_values(values, |this, values| {
            let [frames, rules, turn] = [0, 1, 2].map(|index| this.tree.get(values[index]));
            Ok(Expr::native(
                &natives::BUILD,
                [
                    this.members(frames, &Type::Frame),
                    this.members(rules, &Type::Rule),
                    turn,
                ],
            ))
        })?;
        self.with_values(vec![solutions], |this, solutions| {
            Ok(Expr::block(vec![
                this.remember(solutions[0]),
                Expr::native(&natives::COUNT, [this.tree.get(solutions[0])]),
            ]))
        })
    }

    pub(super) fn display(&mut self, shown: Option<&ast::Expr>) -> Checked<Expr> {
        match shown.map(|shown| self.check(shown)).transpose()? {
            Some(Typed { expr, ty, .. }) if ty.has_blocks() => {
                Ok(Expr::native(&natives::DISPLAY, [expr]))
            }
            Some(Typed { ty, span, .. }) => error(
                span,
                format!("a Frame or a Structure can be displayed, but `{ty}` cannot"),
            ),
            None => {
                let [test, latest] = [(); 2].map(|()| Op::GetGlobal(self.latest()).of([], Ty::ANY));
                Ok(Op::IsSet
                    .of([test], Ty::Int)
                    .then(Expr::native(&natives::DISPLAY, [latest])))
            }
        }
    }
}
