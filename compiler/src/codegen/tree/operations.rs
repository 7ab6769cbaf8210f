//! Instruction selection: chooses the instruction for each [`Op`].

use polyvm_vm::{Instr, Reg, Ty};

use super::lower::Lowering;
use super::{Expr, ExprNode, Op};

impl Lowering<'_> {
    /// Evaluates `operands` and applies `op` to them. `dst` is `Reg::NONE` if the operation has no
    /// value.
    pub(super) fn apply(&mut self, op: Op, operands: &[Expr], dst: Reg) {
        if let Some(instr) = self
            .with_immediate(op, operands, dst)
            .or_else(|| self.strength_reduced(op, operands, dst))
        {
            return self.b.emit(instr);
        }
        if let Op::Array = op {
            return self.array(operands, dst);
        }

        // A direct call is quicker than one through a closure, and the JIT can inline it.
        if let Op::CallClosure = op
            && let Some((func, environment)) = self.variables.known_closure(&operands[0])
        {
            let args = [vec![environment], self.operands(&operands[1..])].concat();
            let args = self.b.args(&args);
            return self.b.emit(Instr::Call { dst, func, args });
        }

        let regs = match self.borrowed_array(op, operands) {
            Some(array) => [vec![array], self.operands(&operands[1..])].concat(),
            None => self.operands(operands),
        };
        let operand = |index: usize| regs.get(index).copied().unwrap_or(Reg::NONE);
        let a = operand(0);
        let b = operand(1);
        // The only operand of a unary operation, and the value that a store writes.
        let src = regs.last().copied().unwrap_or(Reg::NONE);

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
            (Op::Min, Ty::Int) => Instr::MinInt { dst, a, b },
            (Op::Min, _) => Instr::MinFloat { dst, a, b },
            (Op::Max, Ty::Int) => Instr::MaxInt { dst, a, b },
            (Op::Max, _) => Instr::MaxFloat { dst, a, b },
            (Op::RemInt, _) => Instr::RemInt { dst, a, b },
            (Op::AbsInt, _) => Instr::AbsInt { dst, src },
            (Op::Wrap32, _) => Instr::Wrap32 { dst, src },
            (Op::NegFloat, _) => Instr::NegFloat { dst, src },
            (Op::AbsFloat, _) => Instr::AbsFloat { dst, src },
            (Op::Sqrt, _) => Instr::Sqrt { dst, src },
            (Op::Floor, _) => Instr::Floor { dst, src },
            (Op::Sin, _) => Instr::Sin { dst, src },
            (Op::Cos, _) => Instr::Cos { dst, src },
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
            (Op::Concat, _) => Instr::Concat { dst, a, b },
            (Op::EqualText, _) => Instr::EqualText { dst, a, b },
            (Op::Substring, _) => Instr::Substring {
                dst,
                text: a,
                bounds: self.b.args(&regs[1..]),
            },
            (Op::Retype, Ty::ANY) => Instr::Move { dst, src, words },
            (Op::Retype, _) => Instr::Cast { dst, src },
            (Op::Compare(_) | Op::IsSet | Op::Array, _) => {
                unreachable!("these take several instructions")
            }
        };
        self.b.emit(instr);
    }

    /// The form of an integer operation that holds a small constant operand in the instruction, if
    /// there is one. Evaluates the other operand.
    fn with_immediate(&mut self, op: Op, operands: &[Expr], dst: Reg) -> Option<Instr> {
        let [left, right] = operands else { return None };
        let (other, value) = match (op, left.immediate(), right.immediate()) {
            (Op::Add | Op::Multiply, _, Some(value)) => (left, value),
            (Op::Add | Op::Multiply, Some(value), None) => (right, value),
            (Op::Subtract, _, Some(value)) => (left, value.checked_neg()?),
            _ => return None,
        };

        let a = self.value(other);
        Some(match op {
            Op::Multiply => Instr::MulImm { dst, a, value },
            _ => Instr::AddImm { dst, a, value },
        })
    }

    /// A quicker float instruction with exactly the same result, if there is one: `x * 2` becomes
    /// `x + x`, and `x / 4` becomes `x * 0.25`. Evaluates its operands.
    fn strength_reduced(&mut self, op: Op, operands: &[Expr], dst: Reg) -> Option<Instr> {
        let [left, right] = operands else { return None };
        match (op, &left.node, &right.node) {
            (Op::Multiply, ExprNode::Float(2.0), _) => Some(self.doubled(right, dst)),
            (Op::Multiply, _, ExprNode::Float(2.0)) => Some(self.doubled(left, dst)),
            (Op::Divide, _, &ExprNode::Float(divisor)) if is_power_of_two(divisor) => {
                let a = self.value(left);
                let b = self.b.float(divisor.recip());
                Some(Instr::MulFloat { dst, a, b })
            }
            _ => None,
        }
    }

    fn doubled(&mut self, operand: &Expr, dst: Reg) -> Instr {
        let a = self.value(operand);
        Instr::AddFloat { dst, a, b: a }
    }

    /// Lowers an array literal. It is built in a register of its own, since an element may read
    /// `dst`.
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

/// Whether `value` is plus or minus a power of two, so that its reciprocal is exact.
fn is_power_of_two(value: f64) -> bool {
    value.is_normal() && value.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1
}
