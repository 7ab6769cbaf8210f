//! Frames, structures and rules.

use polyvm_runtime::blox::natives;
use polyvm_vm::{Native, Span};

use super::solutions::place_of;
use super::{Checked, Checker, Typed, error};
use crate::blox::ast::{self, Declaration, ExprKind, Port, Type, Word};
use crate::codegen::tree::{Expr, Local, Op};

/// The arguments of the later dialect's `Join(a, face, b, face)`.
const COMPOUND_WITH_FACES: usize = 4;

/// The arguments of the same call where each face is written out as x, y, z and a letter.
const COMPOUND_WITH_COORDINATES: usize = 10;

/// An expression for the first frame that `frames` declare.
fn first_frame(frames: &[Declaration]) -> Option<ast::Expr> {
    let Declaration { spec, items } = frames
        .iter()
        .find(|declaration| declaration.spec.base == Type::Frame)?;
    let expr = |kind| ast::Expr {
        kind,
        span: items[0].name.span,
    };

    // For an array, that is its first element in every dimension.
    let mut frame = expr(ExprKind::Name(items[0].name.text.clone()));
    for _ in items[0].sizes.iter().chain(&spec.sizes) {
        let zero = expr(ExprKind::Integer(0, Type::Int));
        frame = expr(ExprKind::Index(Box::new([frame, zero])));
    }
    Some(frame)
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
        let mut args = self.expect_all(numbers, &types)?;
        let source = numbers.first().map_or(0, |first| first.span.start);
        args.push(Expr::int(source.into()));
        Ok(Expr::native(&natives::FRAME, args))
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

    /// The block and face of a port, without the frame that it is on.
    fn port(&mut self, Port { block, face, .. }: &Port) -> Checked<Expr> {
        let mut args = self.expect_all(block, &[const { Type::Int }; 3])?;
        args.push(Expr::int(face.map_or(-1, |face| face as i64)));
        let native = if block.is_empty() {
            &natives::ANY_BLOCK
        } else {
            &natives::PORT
        };
        Ok(Expr::native(native, args))
    }

    fn frame_and_port(&mut self, port: &Port) -> Checked<[Expr; 2]> {
        let frame = self.expect(&port.of, &Type::Frame);
        Ok([self.or_stand_in(frame), self.port(port)?])
    }

    /// Makes `value` what a plain `Display` shows.
    pub(super) fn set_latest(&mut self, value: Local) -> Expr {
        Op::SetGlobal(self.latest()).of([self.tree.get(value)], None)
    }

    /// Calls `native` with the structure and then `args`. The value is the structure.
    fn change_structure(
        &mut self,
        structure: Expr,
        native: &'static Native,
        args: impl IntoIterator<Item = Expr>,
    ) -> Checked<(Expr, Type)> {
        let expr = self.with_values(vec![structure], |this, structure| {
            let mut all_args = vec![this.tree.get(structure[0])];
            all_args.extend(args);
            let call = Expr::native(native, all_args);
            Ok(Expr::block(vec![
                call,
                this.set_latest(structure[0]),
                this.tree.get(structure[0]),
            ]))
        })?;
        Ok((expr, Type::Structure))
    }

    /// The later dialect's `Join`, which makes a compound frame. Half of `ports` is for each frame.
    fn compound(&mut self, ports: &[Port]) -> Checked<Expr> {
        let mut args = Vec::new();
        for half in ports.chunks(ports.len() / 2) {
            args.push(self.expect(&half[0].of, &Type::Frame)?);
            let face = match half {
                [_, face] => self.expect(&face.of, &Type::Face)?,
                _ => self.face(half[1..].iter().map(|part| &part.of))?,
            };
            args.push(face);
        }
        Ok(Expr::native(&natives::COMPOUND, args))
    }

    /// `Join` or `Detach`, in any of their forms.
    pub(super) fn join_or_detach(
        &mut self,
        is_join: bool,
        ports: &[Port],
        span: Span,
    ) -> Checked<(Expr, Type)> {
        let name = if is_join { "Join" } else { "Detach" };
        let is_plain = ports.iter().all(Port::is_plain);
        let is_compound = matches!(ports.len(), COMPOUND_WITH_FACES | COMPOUND_WITH_COORDINATES);
        if is_join && is_plain && is_compound {
            return Ok((self.compound(ports)?, Type::Frame));
        }

        let ([first] | [first, _]) = ports else {
            return error(
                span,
                format!("`{name}` takes one or two ports, not {}", ports.len()),
            );
        };
        let subject = self.check(&first.of);
        let port = self.port(first)?;
        let second = match ports.get(1) {
            Some(second) => Some(self.frame_and_port(second)?),
            None => None,
        };
        let Typed {
            expr: subject,
            ty,
            span: subject_span,
        } = subject?;

        // A frame first makes a rule, and a structure first is changed at once.
        match (ty, second) {
            (Type::Frame, second) => {
                let native = if second.is_some() {
                    &natives::RULE_OF_TWO
                } else {
                    &natives::RULE_OF_ONE
                };
                let mut args = vec![place_of(span), Expr::int(is_join.into()), subject, port];
                args.extend(second.into_iter().flatten());
                Ok((Expr::native(native, args), Type::Rule))
            }
            (Type::Structure, None) => {
                error(span, format!("`{name}` needs a frame after the structure"))
            }
            (Type::Structure, Some([frame, other])) if is_join => {
                self.change_structure(subject, &natives::JOIN, [port, frame, other])
            }
            (Type::Structure, Some([frame, _])) if is_plain => {
                self.change_structure(subject, &natives::DETACH, [frame])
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

    /// Declares a `Structure` that has a body.
    pub(super) fn structure(
        &mut self,
        name: &Word,
        frames: &[Declaration],
        joins: &[[Port; 2]],
    ) -> Checked<Expr> {
        let empty = Expr::native(&natives::STRUCTURE, []);
        let value = self.with_values(vec![empty], |this, locals| {
            let structure = locals[0];
            let body = this.scoped(|this| this.structure_body(structure, frames, joins))?;
            Ok(Expr::block(vec![
                body,
                this.set_latest(structure),
                this.tree.get(structure),
            ]))
        })?;
        self.declare(name, &Type::Structure, value, false)
    }

    /// Declares the `Frames` of a structure, and carries out its `Joins`.
    fn structure_body(
        &mut self,
        structure: Local,
        frames: &[Declaration],
        joins: &[[Port; 2]],
    ) -> Checked<Expr> {
        let mut steps = Vec::new();
        for declaration in frames {
            steps.push(self.declaration(declaration));
        }

        for [first, second] in joins {
            let [p, p_port] = self.frame_and_port(first)?;
            let [q, q_port] = self.frame_and_port(second)?;
            let args = [self.tree.get(structure), p, p_port, q, q_port];
            let span = first.of.span.to(second.of.span);
            steps.push(Expr::native(&natives::PLACE, args).at(span));
        }

        // With no joins, the structure holds its first frame.
        if joins.is_empty()
            && let Some(of) = first_frame(frames)
        {
            let anywhere = Port {
                of,
                block: Vec::new(),
                face: None,
            };
            let [frame, port] = self.frame_and_port(&anywhere)?;
            let args = [self.tree.get(structure), self.port(&anywhere)?, frame, port];
            steps.push(Expr::native(&natives::JOIN, args));
        }
        Ok(Expr::block(steps))
    }

    /// A new empty `Set<Rule>`, which is what `NULL` means.
    pub(super) fn no_rules(&mut self) -> Expr {
        self.default_of(&Type::Rule.set())
            .expect("a set has a default")
    }
}
