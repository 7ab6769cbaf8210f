//! Chooses a [`Treatment`] for each instruction of a loop, by induction-variable analysis.
//!
//! The body jumps only forwards, so one pass over it in order sees each value before its uses.

use std::ops::Range;

use hashbrown::{HashMap, HashSet};
use polyvm_vm::{Effects, Function, Instr, Reg, Ty};

use super::writes::WriteSet;
use super::{Edge, LoopBounds, LoopPlan, Treatment, ValueSource};
use crate::analysis::for_each_input;

/// How a value changes from one iteration to the next.
#[derive(Clone, Copy)]
enum Evolution {
    /// It stays the same.
    Invariant(ValueSource),
    /// It rises by one, as the counter does.
    Induction(ValueSource),
    Unknown,
}

/// The state of the analysis of one loop.
pub(super) struct Planner<'a> {
    function: &'a Function,
    writes: WriteSet,
    /// What is known, at this point of the body, of each register that the loop writes.
    evolutions: HashMap<Reg, Evolution>,
}

impl<'a> Planner<'a> {
    pub fn new(function: &'a Function, writes: WriteSet) -> Self {
        // At the head of the loop, a register that the body writes holds whatever the previous
        // iteration left in it.
        let evolutions = writes
            .registers
            .iter()
            .map(|&reg| (reg, Evolution::Unknown))
            .collect();
        Self {
            function,
            writes,
            evolutions,
        }
    }

    /// Plans the loop at `pcs`. `edges` are all the jumps of the function.
    pub fn plan(mut self, pcs: Range<usize>, edges: &[Edge]) -> LoopPlan {
        let code = &self.function.code()[pcs.clone()];
        let (back_edge, body) = code.split_last().expect("a loop has a back edge");
        let bounds = self.analyse_counter(back_edge);

        // A jump out of the loop ends it, so only these can make an iteration skip an instruction.
        let inner_edges: Vec<_> = edges
            .iter()
            .filter(|edge| pcs.contains(&edge.from) && pcs.contains(&edge.to))
            .collect();

        let mut treatments = Vec::new();
        for (pc, instr) in (pcs.start..).zip(body) {
            let can_be_skipped = inner_edges
                .iter()
                .any(|edge| edge.from < pc && pc < edge.to);
            let treatment = self.treatment(instr, !can_be_skipped);
            treatments.push(treatment);

            // The register may be written again further on, so its value is named by the
            // instruction that made it.
            let result = ValueSource::Result(pc);
            let evolution = match treatment {
                Treatment::Invariant(_) => Evolution::Invariant(result),
                Treatment::Induction(_) => Evolution::Induction(result),
                Treatment::Unchanged | Treatment::ArrayAccess { .. } => Evolution::Unknown,
            };
            if let Some(dst) = instr.destination() {
                self.evolutions.insert(dst, evolution);
            }
        }
        self.exclude_arrays_that_may_move(body, &mut treatments);

        LoopPlan {
            pcs,
            treatments,
            bounds,
            is_unrolled: false,
        }
    }

    /// Notes how the loop's counter changes, if it has one. It is the basic induction variable,
    /// from which all others are derived.
    fn analyse_counter(&mut self, back_edge: &Instr) -> Option<LoopBounds> {
        let Instr::ForNext { counter, last, .. } = *back_edge else {
            return None;
        };
        let written = &self.writes.registers;
        if counter == last || written.contains(&counter) || written.contains(&last) {
            // The number of iterations is unknown, so no check could cover them all.
            self.evolutions.insert(counter, Evolution::Unknown);
            return None;
        }
        let source = ValueSource::Register(counter);
        self.evolutions
            .insert(counter, Evolution::Induction(source));
        Some(LoopBounds { counter, last })
    }

    /// Where to find the value of `reg`, if at this point it is the same in every iteration.
    fn invariant(&self, reg: Reg) -> Option<ValueSource> {
        match self.evolutions.get(&reg) {
            // The loop never writes it.
            None => Some(ValueSource::Register(reg)),
            Some(&Evolution::Invariant(source)) => Some(source),
            Some(_) => None,
        }
    }

    /// Where to find the first value of `reg`, if at this point it is an induction variable.
    fn induction(&self, reg: Reg) -> Option<ValueSource> {
        match self.evolutions.get(&reg) {
            Some(&Evolution::Induction(source)) => Some(source),
            _ => None,
        }
    }

    fn treatment(&self, instr: &Instr, always_runs: bool) -> Treatment {
        // A result can be reused only if the first iteration is sure to have computed it.
        if always_runs && let Some(dst) = instr.destination() {
            if self.is_hoistable(instr, dst) && self.has_invariant_inputs(instr) {
                return Treatment::Invariant(dst);
            }
            if self.derives_induction(instr) {
                return Treatment::Induction(dst);
            }
        }

        if let Instr::GetElement { array, index, .. } | Instr::SetElement { array, index, .. } =
            *instr
            && let Some(array) = self.invariant(array)
        {
            // The hoisted check tests only the last index. It relies on the first iteration to have
            // tested the first, so an access that can be skipped keeps its own check.
            let induction_index = self.induction(index).filter(|_| always_runs);
            return Treatment::ArrayAccess {
                array,
                induction_index,
            };
        }
        Treatment::Unchanged
    }

    /// Whether it is safe and useful to run `instr` only once, given the same inputs.
    fn is_hoistable(&self, instr: &Instr, dst: Reg) -> bool {
        match instr.effects() {
            // Cranelift hoists these by itself. They are followed here only as far as they can lead
            // to an index or an array.
            Effects::PURE => {
                self.function.ty(dst) == Ty::Int || matches!(instr, Instr::Move { .. })
            }
            // If it did not fail in the first iteration, it will not fail in any.
            Effects::MAY_FAIL => true,
            _ => self.writes.is_unaffected_load(self.function, instr),
        }
    }

    fn has_invariant_inputs(&self, instr: &Instr) -> bool {
        let is_invariant = |reg| self.invariant(reg).is_some();
        let mut all_invariant = true;
        for_each_input(self.function, instr, |reg| {
            all_invariant &= is_invariant(reg)
        });
        all_invariant
    }

    /// Whether `instr` computes an induction variable plus or minus an invariant.
    fn derives_induction(&self, instr: &Instr) -> bool {
        let is_offset =
            |base, offset| self.induction(base).is_some() && self.invariant(offset).is_some();
        match *instr {
            Instr::Move { src: a, .. } | Instr::AddImm { a, .. } => self.induction(a).is_some(),
            Instr::AddInt { a, b, .. } => is_offset(a, b) || is_offset(b, a),
            Instr::SubInt { a, b, .. } => is_offset(a, b),
            _ => false,
        }
    }

    /// Withdraws the treatment of accesses to arrays whose elements may move during the loop.
    ///
    /// Arrays are copy-on-write, so a `SetElement` can move its array's elements. A guard before
    /// the loop rules that out for an invariant array. Any other store may be to any array of its
    /// type, whose hoisted address would then be stale.
    fn exclude_arrays_that_may_move(&self, body: &[Instr], treatments: &mut [Treatment]) {
        let mut moving_types = HashSet::new();
        for (instr, &treatment) in body.iter().zip(&*treatments) {
            if let Instr::SetElement { array, .. } = *instr
                && treatment == Treatment::Unchanged
            {
                moving_types.insert(self.function.ty(array));
            }
        }

        for (instr, treatment) in body.iter().zip(treatments) {
            if let Instr::GetElement { array, .. } | Instr::SetElement { array, .. } = *instr
                && moving_types.contains(&self.function.ty(array))
            {
                *treatment = Treatment::Unchanged;
            }
        }
    }
}
