//! Partial evaluation of a list whose numbers are not all constants.
//!
//! The bytecode must fold such a list exactly as `StepBuilder` would have, so it does the same
//! arithmetic in double precision, in the same order. But that arithmetic is first run here on
//! *terms*, each a constant or a register, and only what involves a register is emitted. Zeros and
//! ones drop out, so little is left. For `{ y 1 rz (a) s 0.8 }`:
//!
//! ```text
//! sin, cos = sin_cos(a)
//! x axis = (cos * 0.8, sin * 0.8, 0)     y axis = (-sin * 0.8, cos * 0.8, 0)
//! z axis = (0, 0, 0.8)                   origin = (a few sums, a few sums, 0.1)
//! ```

use std::array::from_fn;

use polyvm_runtime::eisenscript::math::sin_cos_degrees;
use polyvm_runtime::eisenscript::steps::{self, BLEND_DIVIDES_BY_ZERO};
use polyvm_vm::{Color, Cond, Instr, Reg, Ty};

use self::Term::{Constant, Register};
use super::Lowering;
use super::item::Item;
use super::steps::{BlendRegister, LoweredStep, PaintRegister};
use crate::eisenscript::expr::Arithmetic::{self, Add, Divide, Multiply, Subtract};
use crate::eisenscript::expr::Expr;
use crate::eisenscript::list::{Blend, ComputedParts, List, Move, MoveKind, Recoloring};
use crate::eisenscript::step::flip;

/// A number that is known now, or only when the code runs.
#[derive(Clone, Copy)]
enum Term {
    Constant(f64),
    Register(Reg),
}

type Vector = [Term; 3];

/// A linear map, as its columns.
type Linear = [Vector; 3];

/// The matrix of the moves so far.
struct Frame {
    axes: Linear,
    origin: Vector,
}

/// Emits the arithmetic on terms.
struct Folder<'a, 'b> {
    lowering: &'a mut Lowering<'b>,
    item: &'a Item,
}

impl Lowering<'_> {
    /// Computes the parts of `list` that are not constants, as `item` sees them.
    pub(super) fn lower_list(&mut self, list: &List, item: &Item) -> LoweredStep {
        let mut step = LoweredStep::from(list.folded);
        let Some(parts) = &list.computed else {
            return step;
        };
        let mut folder = Folder {
            lowering: self,
            item,
        };
        if !parts.moves.is_empty() {
            step.matrix = Some(folder.isolated(Ty::Affine, |it| it.matrix(parts)));
        }
        if !parts.recolorings.is_empty() {
            let color = folder.isolated(Ty::Color, |it| it.color(parts));
            step.paint = Some(match (parts.is_absolute(), parts.may_draw(&[])) {
                (false, _) => PaintRegister::Relative(color),
                // A census has shown that no hue is past a full turn.
                (true, true) if folder.lowering.census.is_none() => PaintRegister::MayDraw(color),
                (true, _) => PaintRegister::Absolute(color),
            });
        }
        step.blends = parts.blends.iter().map(|it| folder.blend(it)).collect();
        step
    }
}

impl Folder<'_, '_> {
    /// Runs `compute`, and frees all the registers that it has used but for one with its result.
    fn isolated(&mut self, ty: Ty, compute: impl FnOnce(&mut Self) -> Reg) -> Reg {
        let result = self.lowering.b.register(ty);
        let mark = self.lowering.b.mark();
        let value = compute(self);
        self.lowering.b.assign(result, value);
        self.lowering.b.release(mark);
        result
    }

    fn term(&mut self, expr: &Expr) -> Term {
        match expr.constant() {
            Some(value) => Constant(value),
            None => Register(self.lowering.value(expr, self.item)),
        }
    }

    fn register(&mut self, term: Term) -> Reg {
        match term {
            Constant(value) => self.lowering.b.float(value),
            Register(reg) => reg,
        }
    }

    /// `a op b`. What it leaves out can change only the sign of a zero.
    fn apply(&mut self, a: Term, op: Arithmetic, b: Term) -> Term {
        match (a, op, b) {
            (Constant(a), _, Constant(b)) => Constant(op.apply(a, b)),
            (Constant(0.0), Multiply, _) | (_, Multiply, Constant(0.0)) => Constant(0.0),
            (Constant(1.0), Multiply, other) | (Constant(0.0), Add, other) => other,
            (other, Multiply, Constant(1.0)) | (other, Add | Subtract, Constant(0.0)) => other,
            _ => {
                let a = self.register(a);
                let b = self.register(b);
                Register(self.lowering.arithmetic(op, a, b))
            }
        }
    }

    /// Applies a function that has the instruction `make`, and is `fold` on a constant.
    fn unary(&mut self, term: Term, fold: fn(f64) -> f64, make: fn(Reg, Reg) -> Instr) -> Term {
        match term {
            Constant(value) => Constant(fold(value)),
            Register(src) => Register(self.lowering.b.compute(Ty::Float, |dst| make(dst, src))),
        }
    }

    fn dot(&mut self, a: Vector, b: Vector) -> Term {
        let mut sum = Constant(0.0);
        for (a, b) in a.into_iter().zip(b) {
            let product = self.apply(a, Multiply, b);
            sum = self.apply(sum, Add, product);
        }
        sum
    }

    /// `linear · vector`
    fn map(&mut self, linear: Linear, vector: Vector) -> Vector {
        from_fn(|row| self.dot(linear.map(|column| column[row]), vector))
    }

    fn matrix(&mut self, parts: &ComputedParts) -> Reg {
        if let [
            Move {
                kind: MoveKind::Corners,
                operands,
            },
        ] = &parts.moves[..]
        {
            return self.triangle_frame(operands);
        }
        let [x, y, z, origin] = parts
            .start
            .matrix
            .to_cols_array_2d()
            .map(|it| it.map(Constant));
        let mut frame = Frame {
            axes: [x, y, z],
            origin,
        };
        for next in &parts.moves {
            self.push_move(&mut frame, next);
        }

        let terms = frame.axes.into_iter().flatten().chain(frame.origin);
        let args: Vec<_> = terms.map(|term| self.register(term)).collect();
        self.lowering.b.call_native(&steps::MAKE_MATRIX, &args)
    }

    fn triangle_frame(&mut self, coordinates: &[Expr]) -> Reg {
        let coordinates = self.lowering.values(coordinates, self.item);
        let b = &mut *self.lowering.b;
        let corner = |lanes: &[Reg]| {
            let lanes = b.args(lanes);
            b.compute(Ty::Vec3, |dst| Instr::MakeVec { dst, lanes })
        };
        let corners: Vec<_> = coordinates.chunks(3).map(corner).collect();
        b.call_native(&steps::TRIANGLE_FRAME, &corners)
    }

    fn push_move(&mut self, frame: &mut Frame, next: &Move) {
        let operands: Vec<_> = next.operands.iter().map(|it| self.term(it)).collect();
        let along = |axis: usize, term| from_fn(|at| if at == axis { term } else { Constant(0.0) });
        let linear = match next.kind {
            MoveKind::Translate(axis) => return self.translate(frame, along(axis, operands[0])),
            MoveKind::Reflect => return self.reflect(frame, from_fn(|axis| operands[axis])),
            MoveKind::Rotate(axis) => self.rotation(axis, operands[0]),
            MoveKind::Flip(axis) => flip(axis).to_cols_array_2d().map(|it| it.map(Constant)),
            MoveKind::Scale => from_fn(|axis| along(axis, operands[axis % operands.len()])),
            MoveKind::Matrix => from_fn(|column| from_fn(|row| operands[3 * row + column])),
            MoveKind::Corners => unreachable!("corners are alone in their list"),
        };

        // The map is applied about the centre of the unit cube.
        let half = Constant(0.5);
        let image = self.map(linear, [half; 3]);
        let offset = image.map(|term| self.apply(half, Subtract, term));
        self.translate(frame, offset);
        frame.axes = linear.map(|column| self.map(frame.axes, column));
    }

    fn translate(&mut self, frame: &mut Frame, offset: Vector) {
        let shift = self.map(frame.axes, offset);
        frame.origin = from_fn(|axis| self.apply(frame.origin[axis], Add, shift[axis]));
    }

    fn rotation(&mut self, axis: usize, degrees: Term) -> Linear {
        let [sin, cos] = match degrees {
            Constant(degrees) => <[f64; 2]>::from(sin_cos_degrees(degrees)).map(Constant),
            Register(degrees) => {
                let b = &mut *self.lowering.b;
                let src = b.call_native(&steps::SIN_COS, &[degrees]);
                [0, 1].map(|lane| {
                    Register(b.compute(Ty::Float, |dst| Instr::GetLane { dst, src, lane }))
                })
            }
        };

        let from = (axis + 1) % 3;
        let to = (axis + 2) % 3;
        let mut linear = [[Constant(0.0); 3]; 3];
        linear[axis][axis] = Constant(1.0);
        linear[from][from] = cos;
        linear[from][to] = sin;
        linear[to][from] = self.unary(sin, |it| -it, |dst, src| Instr::NegFloat { dst, src });
        linear[to][to] = cos;
        linear
    }

    fn reflect(&mut self, frame: &mut Frame, normal: Vector) {
        let square = self.dot(normal, normal);
        let length = self.unary(square, f64::sqrt, |dst, src| Instr::Sqrt { dst, src });
        let normal = normal.map(|term| self.apply(term, Divide, length));
        let doubled = normal.map(|term| self.apply(Constant(2.0), Multiply, term));
        let linear: Linear = from_fn(|column| {
            from_fn(|row| {
                let along = self.apply(doubled[row], Multiply, normal[column]);
                self.apply(Constant((row == column).into()), Subtract, along)
            })
        });
        frame.axes = linear.map(|column| self.map(frame.axes, column));
    }

    /// Colours are folded in single precision. One operation on two singles, done in double
    /// precision and then rounded, gives just that.
    fn single(&mut self, term: Term) -> Term {
        let round = |value| f64::from(value as f32);
        self.unary(term, round, |dst, src| Instr::RoundSingle { dst, src })
    }

    /// Adds to the hue, which is channel 0, or multiplies another channel.
    fn adjust(&mut self, color: &mut [Term; 4], channel: usize, amount: Term) {
        let op = if channel == 0 { Add } else { Multiply };
        let exact = self.apply(color[channel], op, amount);
        color[channel] = self.single(exact);
    }

    fn color(&mut self, parts: &ComputedParts) -> Reg {
        let terms = |Color(color)| color.as_dvec4().to_array().map(Constant);
        let mut color = terms(Color(parts.start.color));
        let mut is_absolute = parts.start.is_absolute;
        for recoloring in &parts.recolorings {
            match *recoloring {
                Recoloring::Adjust(channel, ref amount) => {
                    let amount = self.term(amount);
                    let amount = self.single(amount);
                    self.adjust(&mut color, channel, amount);
                }
                Recoloring::Paint(paint) if is_absolute => color = terms(paint),
                Recoloring::Paint(paint) => {
                    is_absolute = true;
                    for (channel, amount) in terms(paint).into_iter().enumerate() {
                        self.adjust(&mut color, channel, amount);
                    }
                }
            }
        }
        let channels = color.map(|term| self.register(term));
        self.lowering.b.call_native(&steps::MAKE_COLOR, &channels)
    }

    fn blend(&mut self, blend: &Blend) -> BlendRegister {
        let strength = self.term(&blend.strength);
        let strength = self.single(strength);
        let strength = self.register(strength);

        let lowering = &mut *self.lowering;
        let outer = std::mem::replace(&mut lowering.b.span, blend.strength.span);
        let forbidden = lowering.b.float(-1.0);
        lowering.fail_unless(strength, Cond::NE, forbidden, BLEND_DIVIDES_BY_ZERO);
        lowering.b.span = outer;
        BlendRegister {
            color: blend.color,
            strength,
        }
    }
}
