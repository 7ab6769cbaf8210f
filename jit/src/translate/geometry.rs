//! Vectors, matrices and colours as inline SIMD. Each does the interpreter's operations in the
//! interpreter's order, leaving out only those that cannot change a bit.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32X4, F64X2, I8X16, I32};
use cranelift_codegen::ir::{Endianness, InstBuilder, MemFlagsData, Type, Value};
use polyvm_vm::{Args, ColorMap, Multiplier, Reg};

use super::Translator;
use crate::emitter::Parts;

impl Translator<'_> {
    /// A constant of four single-precision lanes.
    pub(super) fn lanes(&mut self, lanes: [f32; 4]) -> Value {
        self.emit.vector(F32X4, bytemuck::bytes_of(&lanes))
    }

    fn reinterpret(&mut self, ty: Type, value: Value) -> Value {
        self.emit.ins().bitcast(
            ty,
            MemFlagsData::new().with_endianness(Endianness::Little),
            value,
        )
    }

    /// One lane of `vector` in all four.
    fn broadcast(&mut self, vector: Value, lane: u8) -> Value {
        let pattern: [u8; 16] = std::array::from_fn(|byte| 4 * lane + byte as u8 % 4);
        let pattern = self
            .emit
            .builder
            .func
            .dfg
            .immediates
            .push(pattern.as_slice().into());
        let bytes = self.reinterpret(I8X16, vector);
        let shuffled = self.emit.ins().shuffle(bytes, bytes, pattern);
        self.reinterpret(F32X4, shuffled)
    }

    /// Adds from left to right. `None` if there are no terms.
    fn sum(&mut self, terms: &[Value]) -> Option<Value> {
        terms
            .iter()
            .copied()
            .reduce(|sum, term| self.emit.ins().fadd(sum, term))
    }

    pub(super) fn make_vec(&mut self, dst: Reg, lanes: Args) {
        let lanes = self.read_all(lanes);
        let x = self.emit.ins().splat(F64X2, lanes[0]);
        let xy = self.emit.ins().insertlane(x, lanes[1], 1);
        self.write(dst, &[xy, lanes[2]]);
    }

    pub(super) fn dot(&mut self, dst: Reg, a: Reg, b: Reg) {
        let a = self.read(a);
        let b = self.read(b);
        let [xy, z] = [0, 1].map(|part| self.emit.ins().fmul(a[part], b[part]));
        let [x, y] = [0, 1].map(|lane| self.emit.ins().extractlane(xy, lane));
        let sum = self.sum(&[x, y, z]);
        self.write(dst, sum.as_slice());
    }

    /// Multiplies by a constant, whose zeros and ones cost nothing.
    pub(super) fn transform(&mut self, dst: Reg, src: Reg, by: &Multiplier) {
        let left = self.read(src);
        let columns: [Value; 4] = std::array::from_fn(|index| {
            let mut terms = Parts::new();
            for (&axis, factor) in left.iter().zip(by.matrix().0[index].truncate().to_array()) {
                if factor == 1.0 {
                    terms.push(axis);
                } else if factor != 0.0 {
                    let factor = self.lanes([factor; 4]);
                    terms.push(self.emit.ins().fmul(axis, factor));
                }
            }
            // The fourth column is a point, so the translation applies to it too.
            if index == 3 {
                terms.push(left[3]);
            }
            // With no terms, the interpreter adds up negative zeros.
            self.sum(&terms).unwrap_or_else(|| self.lanes([-0.0; 4]))
        });
        self.write(dst, &columns);
    }

    pub(super) fn compose(&mut self, dst: Reg, a: Reg, b: Reg) {
        let left = self.read(a);
        let right = self.read(b);
        let mut columns = Parts::new();
        for (index, &column) in right.iter().enumerate() {
            let mut terms = Parts::new();
            for lane in 0..3 {
                let factor = self.broadcast(column, lane);
                terms.push(self.emit.ins().fmul(left[usize::from(lane)], factor));
            }
            if index == 3 {
                terms.push(left[3]);
            }
            columns.extend(self.sum(&terms));
        }
        self.write(dst, &columns);
    }

    pub(super) fn diagonal_squared(&mut self, src: Reg) -> Value {
        let axes = self.read(src);
        let diagonal = self.sum(&axes[..3]).expect("three terms");
        let squares = self.emit.ins().fmul(diagonal, diagonal);
        let squares = [0, 1, 2].map(|lane| self.emit.ins().extractlane(squares, lane));
        self.sum(&squares).expect("three terms")
    }

    /// Lane by lane, `then` where `a < b` and `otherwise` elsewhere.
    fn select_if_less(&mut self, (a, b): (Value, Value), then: Value, otherwise: Value) -> Value {
        let mask = self.emit.ins().fcmp(FloatCC::LessThan, a, b);
        let mask = self.reinterpret(F32X4, mask);
        self.emit.ins().bitselect(mask, then, otherwise)
    }

    /// Applies `map`. The hue is seldom out of range, so wrapping it is a slow path.
    pub(super) fn map_color(&mut self, dst: Reg, src: Reg, map: &ColorMap) {
        let [scale, offset, low, high] =
            [map.scale, map.offset, map.low, map.high].map(|v| self.lanes(v.to_array()));
        let mut color = self.get(src);
        if map.scale.to_array() != [1.0; 4] {
            color = self.emit.ins().fmul(color, scale);
        }
        color = self.emit.ins().fadd(color, offset);
        color = self.select_if_less((color, low), low, color);
        color = self.select_if_less((high, color), high, color);
        self.set(dst, color);

        // One comparison tests both ends of the range: as unsigned integers, the bits of a negative
        // hue and those of a hue past a full turn both exceed those of a full turn.
        let hue = self.emit.ins().extractlane(color, 0);
        let bits = self.emit.ins().bitcast(I32, MemFlagsData::new(), hue);
        let turn = i64::from(ColorMap::FULL_TURN.to_bits());
        let may_be_outside = self
            .emit
            .ins()
            .icmp_imm_s(IntCC::UnsignedGreaterThan, bits, turn);
        let wrap = |this: &mut Self| {
            let [zero, turn] =
                [0.0, ColorMap::FULL_TURN].map(|value| this.emit.ins().f32const(value));
            let above = this.emit.ins().fcmp(FloatCC::GreaterThan, hue, turn);
            let below = this.emit.ins().fcmp(FloatCC::LessThan, hue, zero);
            let excess = this.emit.ins().fsub(hue, turn);
            let deficit = this.emit.ins().fneg(hue);
            let distance = this.emit.ins().select(above, excess, deficit);
            let turns = this.emit.ins().fdiv(distance, turn);
            let turns = this.emit.ins().ceil(turns);
            let degrees = this.emit.ins().fmul(turns, turn);
            let lowered = this.emit.ins().fsub(hue, degrees);
            let raised = this.emit.ins().fadd(hue, degrees);
            let hue = this.emit.ins().select(below, raised, hue);
            let hue = this.emit.ins().select(above, lowered, hue);
            let wrapped = this.emit.ins().insertlane(color, hue, 0);
            this.set(dst, wrapped);
        };
        self.with_slow_path(may_be_outside, wrap, |_| {});
    }
}
