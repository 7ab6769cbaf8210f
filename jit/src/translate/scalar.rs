//! Checked arithmetic and comparisons.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, InstructionData, Opcode, Value};
use polyvm_vm::abi::Trap;
use polyvm_vm::{Cond, Label, Reg};

use super::Translator;

const LESS_OR_GREATER: Cond = Cond::LT.or(Cond::GT);

/// Holds unless one side is NaN.
const ORDERED: Cond = Cond::UNORDERED.negated();

/// An integer operation that can overflow.
#[derive(Clone, Copy)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
}

impl Translator<'_> {
    /// `dst = a op b`, which fails on overflow.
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

    /// The value of `reg`, after a check that it is not zero. With a `dividend`, this also checks
    /// that the quotient fits, which `i64::MIN / -1` does not.
    pub(super) fn checked_divisor(&mut self, reg: Reg, dividend: Option<Reg>) -> Value {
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

    /// The value of `value`, if it is an integer constant.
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

    /// The value of the float `reg`, after a check that it is within the range of an integer.
    pub(super) fn checked_integral(&mut self, reg: Reg) -> Value {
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
        let holds = match ordered_outcomes(cond) {
            Cond::LT => self.emit.ins().icmp(IntCC::SignedLessThan, a, b),
            Cond::LE => self.emit.ins().icmp(IntCC::SignedLessThanOrEqual, a, b),
            Cond::EQ => self.emit.ins().icmp(IntCC::Equal, a, b),
            Cond::GE => self.emit.ins().icmp(IntCC::SignedGreaterThanOrEqual, a, b),
            Cond::GT => self.emit.ins().icmp(IntCC::SignedGreaterThan, a, b),
            LESS_OR_GREATER => self.emit.ins().icmp(IntCC::NotEqual, a, b),
            ORDERED => self.emit.ins().icmp(IntCC::Equal, a, a),
            // The condition never holds.
            _ => self.emit.ins().icmp(IntCC::NotEqual, a, a),
        };
        self.emit.branch(holds, self.current.labels[&target]);
    }

    pub(super) fn jump_if_float(&mut self, a: Reg, cond: Cond, b: Reg, target: Label) {
        // Not every processor has the unordered tests, so those are branches on the opposite test.
        let inverted = cond.includes(Cond::UNORDERED);
        let a = self.get(a);
        let b = self.get(b);
        let mut test = |test| self.emit.ins().fcmp(test, a, b);
        let holds = match ordered_outcomes(if inverted { cond.negated() } else { cond }) {
            Cond::LT => test(FloatCC::LessThan),
            Cond::LE => test(FloatCC::LessThanOrEqual),
            Cond::EQ => test(FloatCC::Equal),
            Cond::GE => test(FloatCC::GreaterThanOrEqual),
            Cond::GT => test(FloatCC::GreaterThan),
            ORDERED => test(FloatCC::Ordered),
            LESS_OR_GREATER => {
                let less = test(FloatCC::LessThan);
                let greater = test(FloatCC::GreaterThan);
                self.emit.ins().bor(less, greater)
            }
            // The condition never holds.
            _ => self.emit.int(0),
        };
        let taken = self.current.labels[&target];
        let onward = self.emit.builder.create_block();
        if inverted {
            self.emit.ins().brif(holds, onward, &[], taken, &[]);
        } else {
            self.emit.ins().brif(holds, taken, &[], onward, &[]);
        }
        self.emit.enter(onward);
    }
}

/// `cond` without the outcome that one side is NaN.
fn ordered_outcomes(cond: Cond) -> Cond {
    cond.negated().or(Cond::UNORDERED).negated()
}
