//! Chooses the instruction for each operation.

use polyvm_vm::{Instr, Reg, Ty};

use super::lower::Lowering;
use super::{Expr, Node, Op};

impl Lowering<'_> {
    /// `dst` is `Reg::NONE` for an operation with no value.
    pub(super) fn apply(&mut self, op: Op, operands: &[Expr], dst: Reg) {
        if let Some(instr) = self
            .with_immediate(op, operands, dst)
            .or_else(|| self.with_power_of_two(op, operands, dst))
        {
            return self.b.emit(instr);
        }
        if let Op::Array = op {
            return self.array(operands, dst);
        }
        let regs = self.operands(operands);
        let operand = |index: usize| regs.get(index).copied().unwrap_or(Reg::NONE);
        let (a, b, src) = (
            operand(0),
            operand(1),
            operand(regs.len().saturating_sub(1)),
        );
        // The type of the value that is made, or else of the one that is stored.
        let ty = [dst, src]
            .into_iter()
            .find(|&reg| reg != Reg::NONE)
            .map_or(Ty::Int, |reg| self.b.ty(reg));
        let words = ty.words();
        let instr = match (op, ty) {
            (Op::Add, Ty::Int) => Instr::AddInt { dst, a, b },
            (Op::Add, Ty::Float) => Instr::AddFloat { dst, a, b },
            (Op::Add, _) => Instr::AddVec { dst, a, b },
            (Op::Subtract, Ty::Int) => Instr::SubInt { dst, a, b },
            (Op::Subtract, Ty::Float) => Instr::SubFloat { dst, a, b },
            (Op::Subtract, _) => Instr::SubVec { dst, a, b },
            (Op::Multiply, Ty::Int) => Instr::MulInt { dst, a, b },
            (Op::Multiply, Ty::Float) => Instr::MulFloat { dst, a, b },
            (Op::Multiply, _) => Instr::MulVec { dst, a, b },
            (Op::Divide, Ty::Int) => Instr::DivInt { dst, a, b },
            (Op::Divide, Ty::Float) => Instr::DivFloat { dst, a, b },
            (Op::Divide, _) => Instr::DivVec { dst, a, b },
            (Op::RemInt, _) => Instr::RemInt { dst, a, b },
            (Op::Wrap32, _) => Instr::Wrap32 { dst, src },
            (Op::NegFloat, _) => Instr::NegFloat { dst, src },
            (Op::AbsFloat, _) => Instr::AbsFloat { dst, src },
            (Op::Sqrt, _) => Instr::Sqrt { dst, src },
            (Op::Floor, _) => Instr::Floor { dst, src },
            (Op::RoundSingle, _) => Instr::RoundSingle { dst, src },
            (Op::IntToFloat, _) => Instr::IntToFloat { dst, src },
            (Op::FloatToInt, _) => Instr::FloatToInt { dst, src },
            (Op::MakeVec, _) => Instr::MakeVec {
                dst,
                lanes: self.b.args(&regs),
            },
            (Op::GetLane(lane), _) => Instr::GetLane { dst, src, lane },
            (Op::Dot, _) => Instr::Dot { dst, a, b },
            (Op::GetGlobal(global), _) => Instr::GetGlobal { dst, global, words },
            (Op::SetGlobal(global), _) => Instr::SetGlobal { global, src, words },
            (Op::Call(func), _) => Instr::Call {
                dst,
                func,
                args: self.b.args(&regs),
            },
            (Op::CallNative(native), _) => Instr::CallNative {
                dst,
                native: self.b.native_index(native),
                args: self.b.args(&regs),
            },
            (Op::CallClosure, _) => Instr::CallClosure {
                dst,
                closure: a,
                args: self.b.args(&regs[1..]),
            },
            (Op::NewClosure(func), _) => Instr::NewClosure {
                dst,
                func,
                env: src,
            },
            (Op::NewRecord, _) => Instr::NewRecord {
                dst,
                fields: self.b.args(&regs),
            },
            (Op::GetField(offset), _) => Instr::GetField {
                dst,
                record: a,
                offset,
                words,
            },
            (Op::SetField(offset), _) => Instr::SetField {
                record: a,
                offset,
                src,
                words,
            },
            (Op::NewArray, _) => Instr::NewArray { dst, len: src },
            (Op::Length, _) => Instr::Length { dst, array: src },
            (Op::GetElement, _) => Instr::GetElement {
                dst,
                array: a,
                index: b,
                words,
            },
            (Op::SetElement, _) => Instr::SetElement {
                array: a,
                index: b,
                src,
                words,
            },
            (Op::Append, _) => Instr::Append {
                array: a,
                src,
                words,
            },
            (Op::Extended, _) => Instr::Extended { dst, array: a, src },
            (Op::Retype, Ty::ANY) => Instr::Move { dst, src, words },
            (Op::Retype, _) => Instr::Cast { dst, src },
            (Op::Compare(_) | Op::IsSet | Op::Array, _) => {
                unreachable!("these take several instructions")
            }
        };
        self.b.emit(instr);
    }

    fn with_immediate(&mut self, op: Op, operands: &[Expr], dst: Reg) -> Option<Instr> {
        let [left, right] = operands else { return None };
        let either = || {
            right
                .immediate()
                .map(|value| (left, value))
                .or_else(|| Some((right, left.immediate()?)))
        };
        match op {
            Op::Add => either().map(|(a, value)| Instr::AddImm {
                dst,
                a: self.value(a),
                value,
            }),
            Op::Multiply => either().map(|(a, value)| Instr::MulImm {
                dst,
                a: self.value(a),
                value,
            }),
            Op::Subtract => right.immediate()?.checked_neg().map(|value| Instr::AddImm {
                dst,
                a: self.value(left),
                value,
            }),
            _ => None,
        }
    }

    /// A quicker instruction with the very same result.
    fn with_power_of_two(&mut self, op: Op, operands: &[Expr], dst: Reg) -> Option<Instr> {
        match (op, operands) {
            (
                Op::Multiply,
                [
                    Expr {
                        node: Node::Float(2.0),
                        ..
                    },
                    other,
                ]
                | [
                    other,
                    Expr {
                        node: Node::Float(2.0),
                        ..
                    },
                ],
            ) => {
                let a = self.value(other);
                Some(Instr::AddFloat { dst, a, b: a })
            }
            (
                Op::Divide,
                [
                    dividend,
                    Expr {
                        node: Node::Float(divisor),
                        ..
                    },
                ],
            ) if is_power_of_two(*divisor) => Some(Instr::MulFloat {
                dst,
                a: self.value(dividend),
                b: self.b.float(divisor.recip()),
            }),
            _ => None,
        }
    }

    fn array(&mut self, elements: &[Expr], dst: Reg) {
        let index = self.b.int(elements.len() as i64);
        let array = self
            .b
            .compute(self.b.ty(dst), |dst| Instr::NewArray { dst, len: index });
        for (value, element) in (0..).zip(elements) {
            let mark = self.b.mark();
            let src = self.value(element);
            self.b.emit(Instr::LoadInt { dst: index, value });
            self.b.emit(Instr::SetElement {
                array,
                index,
                src,
                words: self.b.ty(src).words(),
            });
            self.b.release(mark);
        }
        self.b.assign(dst, array);
    }
}

fn is_power_of_two(value: f64) -> bool {
    value.is_normal() && value.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1
}
