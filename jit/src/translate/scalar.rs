//! Checked arithmetic and comparisons.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, InstructionData, Opcode, Value};
use polyvm_vm::abi::Trap;
use polyvm_vm::{Cond, Label, Reg};

use super::Translator;

#[derive(Clone, Copy)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
}

impl Translator<'_> {
    pub(super) fn checked(&mut self, op: Arithmetic, dst: Reg, a: Reg, b: Value) {
        let a = self.get(a);
        let (result, overflowed) = match op {
            Arithmetic::Add => self.emit.ins().sadd_overflow(a, b),
            Arithmetic::Subtract => self.emit.ins().ssub_overflow(a, b),
            Arithmetic::Multiply => self.emit.ins().smul_overflow(a, b),
        };
        self.trap_if(overflowed, Trap::Overflow);
        self.set(dst, result);
    }

    /// The value of `reg`, once it is known to be safe to divide by. With a `dividend`, the quotient must fit too.
    pub(super) fn divisor(&mut self, reg: Reg, dividend: Option<Reg>) -> Value {
        let divisor = self.get(reg);
        if self.constant(divisor).is_some_and(|constant| constant > 0) {
            return divisor;
        }
        let is_zero = self.emit.ins().icmp_imm_s(IntCC::Equal, divisor, 0);
        self.trap_if(is_zero, Trap::DivisionByZero);
        if let Some(dividend) = dividend {
            let dividend = self.get(dividend);
            let is_least = self.emit.ins().icmp_imm_s(IntCC::Equal, dividend, i64::MIN);
            let negates = self.emit.ins().icmp_imm_s(IntCC::Equal, divisor, -1);
            let overflows = self.emit.ins().band(is_least, negates);
            self.trap_if(overflows, Trap::Overflow);
        }
        divisor
    }

    pub(super) fn constant(&self, value: Value) -> Option<i64> {
        let graph = &self.emit.builder.func.dfg;
        match graph.insts[graph.value_def(value).inst()?] {
            InstructionData::UnaryImm {
                opcode: Opcode::Iconst,
                imm,
            } => Some(imm.bits()),
            _ => None,
        }
    }

    /// The value of `reg`, once it is known to be within the range of an integer.
    pub(super) fn integral(&mut self, reg: Reg) -> Value {
        let value = self.get(reg);
        let least = i64::MIN as f64;
        for (outside, bound) in [
            (FloatCC::UnorderedOrLessThan, least),
            (FloatCC::GreaterThanOrEqual, -least),
        ] {
            let bound = self.emit.ins().f64const(bound);
            let is_outside = self.emit.ins().fcmp(outside, value, bound);
            self.trap_if(is_outside, Trap::NotAnInteger);
        }
        value
    }

    pub(super) fn jump_if_int(&mut self, a: Reg, cond: Cond, b: Value, target: Label) {
        let a = self.get(a);
        let (test, a, b) = match ordered_outcomes(cond) {
            (true, false, false) => (IntCC::SignedLessThan, a, b),
            (true, true, false) => (IntCC::SignedLessThanOrEqual, a, b),
            (false, true, false) => (IntCC::Equal, a, b),
            (true, false, true) => (IntCC::NotEqual, a, b),
            (false, true, true) => (IntCC::SignedGreaterThanOrEqual, a, b),
            (false, false, true) => (IntCC::SignedGreaterThan, a, b),
            (true, true, true) => (IntCC::Equal, a, a),
            (false, false, false) => (IntCC::NotEqual, a, a),
        };
        let holds = self.emit.ins().icmp(test, a, b);
        self.emit.branch(holds, self.now.labels[&target]);
    }

    pub(super) fn jump_if_float(&mut self, a: Reg, cond: Cond, b: Reg, target: Label) {
        // Not every processor has the unordered tests, so those are branches on the opposite test.
        let inverted = cond.includes(Cond::UNORDERED);
        let (a, b) = (self.get(a), self.get(b));
        let mut test = |test| self.emit.ins().fcmp(test, a, b);
        let holds = match ordered_outcomes(if inverted { cond.negated() } else { cond }) {
            (true, false, false) => test(FloatCC::LessThan),
            (true, true, false) => test(FloatCC::LessThanOrEqual),
            (false, true, false) => test(FloatCC::Equal),
            (false, true, true) => test(FloatCC::GreaterThanOrEqual),
            (false, false, true) => test(FloatCC::GreaterThan),
            (true, true, true) => test(FloatCC::Ordered),
            (true, false, true) => {
                let (less, greater) = (test(FloatCC::LessThan), test(FloatCC::GreaterThan));
                self.emit.ins().bor(less, greater)
            }
            (false, false, false) => self.emit.int(0),
        };
        let (taken, onward) = (self.now.labels[&target], self.emit.builder.create_block());
        let (if_true, if_false) = if inverted {
            (onward, taken)
        } else {
            (taken, onward)
        };
        self.emit.ins().brif(holds, if_true, &[], if_false, &[]);
        self.emit.enter(onward);
    }
}

/// Whether `cond` holds for less, for equal and for greater.
fn ordered_outcomes(cond: Cond) -> (bool, bool, bool) {
    (
        cond.includes(Cond::LT),
        cond.includes(Cond::EQ),
        cond.includes(Cond::GT),
    )
}
