//! Scaling a length and moving along a strut, in both numeric forms.

use polyvm_runtime::geometry::SourcePosition;
use polyvm_runtime::zomic::{Axis, Orientation, SmallGolden, StrutTag, natives};
use polyvm_vm::{Cond, Instr, Native, Reg, Ty};

use super::{Lowering, NumericForm};
use crate::zomic::ast::Factor;

/// The most pairs of an axis and a length that get tables, which bounds the size of the program.
/// Further lengths are multiplied out as it runs.
const MAX_SCALED_TABLES: usize = 512;

impl Lowering<'_> {
    /// Loads the six parts of a strut along `axis` in the current orientation, if `length` fits in
    /// a table.
    fn strut_parts(&mut self, axis: Axis, length: SmallGolden) -> Option<[Reg; 6]> {
        if !self.strut_tables.contains_key(&(axis, length)) {
            let mut parts = Vec::new();
            for orientation in Orientation::all() {
                for coordinate in orientation.apply(axis.vector) {
                    let scaled = coordinate.checked_mul(length)?;
                    parts.extend([scaled.a, scaled.b]);
                }
            }

            // Each of the six parts gets a table of its own, indexed by orientation.
            let tables = &mut self.builder.program.tables;
            self.strut_tables
                .insert((axis, length), tables.len() as u32);
            tables.extend((0..6).map(|part| parts[part..].iter().step_by(6).copied().collect()));
        }

        let first = self.strut_tables[&(axis, length)];
        let index = self.orientation;
        Some([0, 1, 2, 3, 4, 5].map(|part| {
            self.builder.compute(Ty::Int, |dst| Instr::LoadTable {
                dst,
                table: first + part,
                index,
            })
        }))
    }

    /// Loads the six parts of the vector of `axis` in the current orientation.
    fn unit_parts(&mut self, axis: Axis) -> [Reg; 6] {
        self.strut_parts(axis, SmallGolden::ONE)
            .expect("an axis is short")
    }

    /// The scale times `factor`, if that is known at compile time and fits.
    pub(super) fn known_length(&self, factor: Factor) -> Option<SmallGolden> {
        self.known_scale?.checked_mul(factor.to_small()?)
    }

    /// The scale times `factor`, in new registers.
    pub(super) fn scaled(&mut self, factor: Factor) -> Vec<Reg> {
        if self.form == NumericForm::Fast
            && let Some(small) = factor.to_small()
        {
            let constant = [self.builder.int(small.a), self.builder.int(small.b)];
            return self.product(&self.scale.clone(), &constant).into();
        }

        let power = self.builder.int(factor.power.into());
        let a = self.builder.int(factor.number.a);
        let b = self.builder.int(factor.number.b);
        let args = [self.scale[0], power, a, b];
        vec![self.builder.call_native(&natives::BIG_SCALED, &args)]
    }

    /// Emits (a + bφ)(c + dφ) = (ac + bd) + (ad + bc + bd)φ
    fn product(&mut self, left: &[Reg], right: &[Reg]) -> [Reg; 2] {
        let [ac, ad, bc, bd] = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| {
            self.builder.compute(Ty::Int, |dst| Instr::MulInt {
                dst,
                a: left[i],
                b: right[j],
            })
        });
        for (sum, term) in [(ac, bd), (ad, bc), (ad, bd)] {
            self.builder.emit(Instr::AddInt {
                dst: sum,
                a: sum,
                b: term,
            });
        }
        [ac, ad]
    }

    /// Loads a strut from tables that have its length multiplied in, if it can have such tables.
    fn prescaled_parts(&mut self, factor: Factor, axis: Axis) -> Option<[Reg; 6]> {
        let length = self.known_length(factor)?;
        let is_full = self.strut_tables.len() >= MAX_SCALED_TABLES;
        if is_full && !self.strut_tables.contains_key(&(axis, length)) {
            return None;
        }
        self.strut_parts(axis, length)
    }

    /// Emits a strut in the fast form: finds its offset, builds it, and moves the turtle.
    pub(super) fn fast_strut(&mut self, factor: Factor, axis: Axis) {
        let offset = match self.prescaled_parts(factor, axis) {
            Some(parts) => Vec::from(parts),
            None => {
                let length = self.scaled(factor);
                self.unit_parts(axis)
                    .chunks(2)
                    .flat_map(|part| self.product(&length, part))
                    .collect()
            }
        };
        self.emit_strut_call(&natives::STRUT, &offset, axis);
        for (&dst, &b) in self.location.iter().zip(&offset) {
            self.builder.emit(Instr::AddInt { dst, a: dst, b });
        }
    }

    /// Emits a strut in the exact form: finds its far end, builds it, and moves the turtle there.
    pub(super) fn exact_strut(&mut self, factor: Factor, axis: Axis) {
        let length = self.scaled(factor)[0];
        let unit = self.unit_parts(axis);
        let location = self.location.clone();

        let mut end = Vec::new();
        for (&from, part) in location.iter().zip(unit.chunks(2)) {
            let args = [from, length, part[0], part[1]];
            end.push(self.builder.call_native(&natives::BIG_STEP, &args));
        }
        self.emit_strut_call(&natives::BIG_STRUT, &end, axis);
        self.assign(&location, &end);
    }

    /// Emits a call that builds a strut, unless the turtle is only moving. `end` is an offset in
    /// the fast form, and a point in the exact form.
    fn emit_strut_call(&mut self, native: &'static Native, end: &[Reg], axis: Axis) {
        let moving = self.builder.label();
        self.builder
            .jump_if_imm(self.is_building, Cond::EQ, 0, moving);
        let tag = StrutTag::new(axis.color, SourcePosition(self.builder.span.start));
        let tag = self.builder.int(tag.0.into());
        self.builder
            .call_native(native, &[&self.location, end, &[tag]].concat());
        self.builder.bind(moving);
    }
}
