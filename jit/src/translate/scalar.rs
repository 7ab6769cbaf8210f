//! Checked arithmetic and comparisons.

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::F64X2;
use cranelift_codegen::ir::{InstBuilder, Value};
use polyvm_vm::abi::Trap;
use polyvm_vm::{Cond, Label, Reg};

use super::Translator;
use crate::analysis::{Arithmetic, Interval};

const LESS_OR_GREATER: Cond = Cond::LT.or(Cond::GT);

/// Holds unless one side is NaN.
const ORDERED: Cond = Cond::UNORDERED.negated();

/// An input of an integer operation.
#[derive(Clone, Copy)]
pub(super) struct Integer {
    value: Value,
    range: Interval,
}

impl Translator<'_> {
    pub(super) fn integer(&mut self, reg: Reg) -> Integer {
        Integer {
            value: self.get(reg),
            range: self.range(reg),
        }
    }

    pub(super) fn immediate(&mut self, value: i32) -> Integer {
        Integer {
            value: self.emit.int(value.into()),
            range: Interval::exactly(value.into()),
        }
    }

    /// A float constant. Cranelift keeps a vector constant in a register through a loop, but would
    /// materialise a scalar one again for each use.
    pub(super) fn float(&mut self, value: f64) -> Value {
        let both = self.emit.vector(F64X2, bytemuck::bytes_of(&[value; 2]));
        self.emit.ins().extractlane(both, 0)
    }

    /// `dst = a op b`, which fails on overflow.
    ///
    /// Cranelift cannot branch on the processor's overflow flag without first copying it to a
    /// register, so its operations that report overflow are the last resort. If the result can only
    /// be on one side of an operand, it has wrapped round if it is on the other.
    pub(super) fn checked(&mut self, op: Arithmetic, dst: Reg, a: Integer, b: Integer) {
        let (result, overflowed) = if !a.range.may_overflow(op, b.range) {
            let result = self.wrapping(op, a.value, b.value);
            return self.set(dst, result);
        } else if let Some((wrong_side, operand)) = wrapping_test(op, a, b) {
            let result = self.wrapping(op, a.value, b.value);
            (result, self.emit.ins().icmp(wrong_side, result, operand))
        } else {
            match op {
                Arithmetic::Add => self.emit.ins().sadd_overflow(a.value, b.value),
                Arithmetic::Subtract => self.emit.ins().ssub_overflow(a.value, b.value),
                Arithmetic::Multiply => self.emit.ins().smul_overflow(a.value, b.value),
            }
        };
        self.trap_if(overflowed, Trap::Overflow);
        self.set(dst, result);
    }

    fn wrapping(&mut self, op: Arithmetic, a: Value, b: Value) -> Value {
        match op {
            Arithmetic::Add => self.emit.ins().iadd(a, b),
            Arithmetic::Subtract => self.emit.ins().isub(a, b),
            Arithmetic::Multiply => self.emit.ins().imul(a, b),
        }
    }

    /// Fails with `reason` if `input` is `value`.
    fn exclude(&mut self, input: Integer, value: i64, reason: Trap) {
        if input.range.contains(value) {
            let is_equal = self.emit.ins().icmp_imm_s(IntCC::Equal, input.value, value);
            self.trap_if(is_equal, reason);
        }
    }

    pub(super) fn abs_int(&mut self, dst: Reg, src: Reg) {
        let src = self.integer(src);
        self.exclude(src, i64::MIN, Trap::Overflow);
        let result = self.emit.ins().iabs(src.value);
        self.set(dst, result);
    }

    /// `dst = a / b`. The one quotient that does not fit is `i64::MIN / -1`.
    pub(super) fn divide(&mut self, dst: Reg, a: Reg, b: Reg) {
        let [a, b] = [a, b].map(|reg| self.integer(reg));
        self.exclude(b, 0, Trap::DivisionByZero);
        if a.range.contains(i64::MIN) && b.range.contains(-1) {
            let is_least = self.emit.ins().icmp_imm_s(IntCC::Equal, a.value, i64::MIN);
            let negates = self.emit.ins().icmp_imm_s(IntCC::Equal, b.value, -1);
            let overflows = self.emit.ins().band(is_least, negates);
            self.trap_if(overflows, Trap::Overflow);
        }
        let quotient = if are_unsigned(a, b) {
            self.emit.ins().udiv(a.value, b.value)
        } else {
            self.emit.ins().sdiv(a.value, b.value)
        };
        self.set(dst, quotient);
    }

    /// `dst = a % b`
    pub(super) fn remainder(&mut self, dst: Reg, a: Reg, b: Reg) {
        let [a, b] = [a, b].map(|reg| self.integer(reg));
        self.exclude(b, 0, Trap::DivisionByZero);
        let remainder = if are_unsigned(a, b) {
            self.emit.ins().urem(a.value, b.value)
        } else {
            self.emit.ins().srem(a.value, b.value)
        };
        self.set(dst, remainder);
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

/// A comparison of the wrapped result of `a op b` with one of its operands, which holds just if
/// the operation has overflowed. There is one if the sign of the other operand is known.
fn wrapping_test(op: Arithmetic, a: Integer, b: Integer) -> Option<(IntCC, Value)> {
    let after_adding = |addend: Integer| match addend.range {
        Interval { low: 0.., .. } => Some(IntCC::SignedLessThan),
        Interval { high: ..=0, .. } => Some(IntCC::SignedGreaterThan),
        _ => None,
    };
    match op {
        Arithmetic::Add => match after_adding(b) {
            Some(test) => Some((test, a.value)),
            None => Some((after_adding(a)?, b.value)),
        },
        Arithmetic::Subtract => Some((after_adding(b)?.swap_args(), a.value)),
        Arithmetic::Multiply => None,
    }
}

/// Whether neither is negative. Dividing by a constant then needs no correction for the sign.
fn are_unsigned(a: Integer, b: Integer) -> bool {
    a.range.low >= 0 && b.range.low >= 0
}

/// `cond` without the outcome that one side is NaN.
fn ordered_outcomes(cond: Cond) -> Cond {
    cond.negated().or(Cond::UNORDERED).negated()
}
