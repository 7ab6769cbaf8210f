//! `Sin` and `Cos` as inline code, which does the arithmetic of [`polyvm_vm::sine`] in the same
//! order.
//!
//! A call would cost every float that is in a register, since all of them are the caller's to save.
//! Inline, the sine and the cosine of one angle also share nearly all their work: it comes before
//! any branch, so Cranelift's value numbering does it only once.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{BlockArg, InstBuilder, MemFlagsData, Value};
use polyvm_vm::Reg;
use polyvm_vm::sine::{MAX_QUICK_DEGREES, ROUNDER, SERIES, TABLE};

use super::Translator;
use crate::emitter::{CONSTANT_MEMORY, WORD};

/// The runtime service takes any angle that is nearer than this to a right angle, in radians. It
/// has to take only exact ones, but a range is quicker to test for.
const NEAR_RIGHT_ANGLE: f64 = 1e-14;

#[derive(Clone, Copy)]
pub(super) enum Sinusoid {
    Sine,
    Cosine,
}

impl Translator<'_> {
    pub(super) fn sinusoid(&mut self, sinusoid: Sinusoid, dst: Reg, src: Reg) {
        let degrees = self.get(src);
        let size = self.emit.ins().fabs(degrees);
        let (whole, rest) = self.split_angle(size);
        let [sin, sin_low, cos, cos_low] = self.table_row(whole);
        let result = match sinusoid {
            Sinusoid::Sine => {
                let one = self.float(1.0);
                let sign = self.emit.ins().fcopysign(one, degrees);
                let of_size = self.advance([sin, sin_low], cos, rest);
                self.emit.ins().fmul(of_size, sign)
            }
            Sinusoid::Cosine => {
                let slope = self.emit.ins().fneg(sin);
                self.advance([cos, cos_low], slope, rest)
            }
        };

        // The product of the sine and the cosine is near zero just at a right angle.
        let product = self.emit.ins().fmul(sin, cos);
        let [product, rest] = [product, rest].map(|term| self.emit.ins().fabs(term));
        let obliqueness = self.emit.ins().fadd(product, rest);
        let [near, limit] = [NEAR_RIGHT_ANGLE, MAX_QUICK_DEGREES].map(|value| self.float(value));
        let is_oblique = self
            .emit
            .ins()
            .fcmp(FloatCC::GreaterThan, obliqueness, near);
        let is_small = self.emit.ins().fcmp(FloatCC::GreaterThan, limit, size);
        let is_ordinary = self.emit.ins().band(is_oblique, is_small);

        // The branch itself passes the result on, which keeps the work before it.
        let cold = self.emit.cold_block();
        let join = self.emit.builder.create_block();
        let joined = self.emit.builder.append_block_param(join, F64);
        let result = [BlockArg::Value(result)];
        self.emit.ins().brif(is_ordinary, join, &result, cold, &[]);
        self.slow_path(cold, Self::service);
        let exact = [BlockArg::Value(self.get(dst))];
        self.emit.ins().jump(join, &exact);
        self.emit.enter(join);
        self.set(dst, joined);
    }

    /// The whole degree that is nearest to `size` within one turn, and the rest in radians.
    fn split_angle(&mut self, size: Value) -> (Value, Value) {
        let [per_turn, half, rounder, turn, radians] =
            [1.0 / 360.0, 0.5, ROUNDER, 360.0, 1f64.to_radians()].map(|value| self.float(value));
        let turns = self.emit.ins().fmul(size, per_turn);
        let turns = self.emit.ins().fsub(turns, half);
        let turns = self.emit.ins().fadd(turns, rounder);
        let turns = self.emit.ins().fsub(turns, rounder);
        let turned = self.emit.ins().fmul(turns, turn);
        let angle = self.emit.ins().fsub(size, turned);

        let shifted = self.emit.ins().fadd(angle, rounder);
        let nearest = self.emit.ins().fsub(shifted, rounder);
        let [angle, nearest] = [angle, nearest].map(|it| self.emit.ins().fmul(it, radians));
        let rest = self.emit.ins().fsub(angle, nearest);

        // An angle that is left to the service can have any bits here.
        let bits = self.emit.ins().bitcast(I64, MemFlagsData::new(), shifted);
        let whole = self.emit.ins().ireduce(I32, bits);
        let last = self.emit.ins().iconst(I32, TABLE.len() as i64 - 1);
        let whole = self.emit.ins().umin(whole, last);
        (self.emit.ins().uextend(I64, whole), rest)
    }

    /// The high and the low part of the sine of a whole degree, and then those of its cosine.
    fn table_row(&mut self, whole: Value) -> [Value; 4] {
        let table = self.emit.address(&raw const TABLE);
        let row = self.element_address(table, whole, 4);
        [0, 1, 2, 3].map(|word| self.emit.ins().load(F64, CONSTANT_MEMORY, row, word * WORD))
    }

    /// A sinusoid at `rest` past a point where it has the value `high + low`, and `slope`.
    fn advance(&mut self, [high, low]: [Value; 2], slope: Value, rest: Value) -> Value {
        let square = self.emit.ins().fmul(rest, rest);
        let [cos_excess, sin_excess] = SERIES.map(|factors| {
            let [a, b, c] = factors.map(|factor| self.float(factor));
            let sum = self.multiply_add(square, c, b);
            let sum = self.multiply_add(square, sum, a);
            self.emit.ins().fmul(square, sum)
        });
        let linear = self.emit.ins().fmul(slope, rest);
        let small_terms = self.multiply_add(high, cos_excess, low);
        let small_terms = self.multiply_add(linear, sin_excess, small_terms);
        let change = self.emit.ins().fadd(linear, small_terms);
        self.emit.ins().fadd(high, change)
    }

    /// `a * b + c`, rounded twice as the interpreter does.
    fn multiply_add(&mut self, a: Value, b: Value, c: Value) -> Value {
        let product = self.emit.ins().fmul(a, b);
        self.emit.ins().fadd(product, c)
    }
}
