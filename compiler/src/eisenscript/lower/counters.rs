//! Depth counters, which implement a rule's `maxdepth`.
//!
//! Each item carries one counter for each definition in its cycle of rules that has a `maxdepth`. A
//! counter holds one more than the number of times that its definition may still run. So under
//! `rule r md 2`, successive calls of `r` find 3, 2 and 1, and the last of them retires.
//!
//! That leaves 0 to mean "not used yet", for counters that get their first value only when they are
//! first tested: those in a boxed set, and those whose depth is not a constant.

use polyvm_runtime::eisenscript::natives;
use polyvm_vm::{Cond, Label, Reg, Ty};

use super::Lowering;
use crate::eisenscript::analysis::{DepthCounter, MaxDepth};
use crate::eisenscript::ast::Name;
use crate::eisenscript::rules::Callee;

/// A cycle with more counters than this keeps them in one object, so that its calls stay short.
const MAX_IN_REGISTERS: usize = 8;

/// The counters that an item carries.
#[derive(Clone, Copy)]
pub(super) struct CounterRegisters {
    /// The cycle that they belong to, or `None` outside any rule.
    component: Option<usize>,
    /// One register for each counter, or just one if the counters are boxed.
    registers: [Option<Reg>; MAX_IN_REGISTERS],
}

impl CounterRegisters {
    pub const NONE: Self = Self {
        component: None,
        registers: [None; MAX_IN_REGISTERS],
    };

    /// Whether the item runs the start rule.
    pub fn is_start(self) -> bool {
        self.component.is_none()
    }

    pub fn registers(self) -> impl Iterator<Item = Reg> {
        self.registers.into_iter().flatten()
    }

    fn new(component: usize, mut registers: impl Iterator<Item = Reg>) -> Self {
        Self {
            component: Some(component),
            registers: std::array::from_fn(|_| registers.next()),
        }
    }
}

/// The value that a counter starts with. A body runs once even if its depth is not positive.
fn first_value(depth: i32) -> i64 {
    i64::from(depth.max(1)) + 1
}

impl Lowering<'_> {
    /// Whether the counters of the cycle of `rule` are kept in one heap object.
    pub(super) fn is_boxed(&self, rule: Name) -> bool {
        self.analysis.depths(rule).len() > MAX_IN_REGISTERS
    }

    /// The types of the parameters that pass counters to `callee`.
    pub(super) fn counter_types(&self, callee: Callee) -> impl Iterator<Item = Ty> + use<> {
        let (ty, count) = match callee {
            Callee::Rule(rule) if self.is_boxed(rule) => (Ty::ANY, 1),
            Callee::Rule(rule) => (Ty::Int, self.analysis.depths(rule).len()),
            Callee::Primitive(_) => (Ty::Int, 0),
        };
        std::iter::repeat_n(ty, count)
    }

    /// The counters that `callee` receives in `params`.
    pub(super) fn counters_from(
        &self,
        callee: Callee,
        params: impl Iterator<Item = Reg>,
    ) -> CounterRegisters {
        match callee {
            Callee::Rule(rule) => CounterRegisters::new(self.analysis.component(rule), params),
            Callee::Primitive(_) => CounterRegisters::NONE,
        }
    }

    /// Whether an item with `counters` is already in the cycle of `rule`.
    pub(super) fn is_within(&self, rule: Name, counters: CounterRegisters) -> bool {
        counters.component == Some(self.analysis.component(rule))
    }

    /// The counters to pass to `rule` from an item with `counters`. They are the same ones within a
    /// cycle, and fresh ones on entering another.
    pub(super) fn counters_for(
        &mut self,
        rule: Name,
        counters: CounterRegisters,
    ) -> CounterRegisters {
        let component = self.analysis.component(rule);
        if self.is_within(rule, counters) {
            counters
        } else if self.is_boxed(rule) {
            CounterRegisters::new(component, std::iter::once(self.b.null(Ty::ANY)))
        } else {
            let first = |&depth| match depth {
                MaxDepth::Fixed(depth) => self.b.int(first_value(depth)),
                MaxDepth::Global => self.b.int(0),
            };
            CounterRegisters::new(component, self.analysis.depths(rule).iter().map(first))
        }
    }

    /// Reads a counter, and goes to `retire` if its definition has run out.
    pub(super) fn test_counter(
        &mut self,
        rule: Name,
        counter: DepthCounter,
        counters: CounterRegisters,
        retire: Label,
    ) -> Reg {
        let is_boxed = self.is_boxed(rule);
        let slot = if is_boxed { 0 } else { counter.index };
        let mut value = counters.registers[slot].expect("the cycle's counters");
        if is_boxed {
            let index = self.b.int(counter.index as i64);
            value = self.b.call_native(&natives::GET_COUNTER, &[value, index]);
        }

        let may_be_unused = is_boxed || counter.depth == MaxDepth::Global;
        if may_be_unused {
            value = self.b.copy(value);
            let is_set = self.b.label();
            self.b.jump_if_imm(value, Cond::NE, 0, is_set);
            let first = self.full_value(counter.depth, first_value);
            self.b.assign(value, first);
            self.b.bind(is_set);
        }

        self.b.jump_if_imm(value, Cond::LE, 1, retire);
        value
    }

    /// The value of a counter with its whole depth left. `of_fixed` gives that for a constant
    /// depth.
    fn full_value(&mut self, depth: MaxDepth, of_fixed: fn(i32) -> i64) -> Reg {
        match depth {
            MaxDepth::Fixed(depth) => self.b.int(of_fixed(depth)),
            MaxDepth::Global => {
                let depth = self.b.get_global(self.globals.max_depth);
                self.b.add_imm(depth, 1)
            }
        }
    }

    /// The counters for a run of the body. `value` is what [`Self::test_counter`] read.
    pub(super) fn decrement_counter(
        &mut self,
        rule: Name,
        counter: DepthCounter,
        counters: CounterRegisters,
        value: Reg,
    ) -> CounterRegisters {
        let fewer = self.b.add_imm(value, -1);
        self.with_counter(rule, counter, counters, fewer)
    }

    /// The counters for the fallback of a retired definition. Its own counter is full again, in
    /// case the fallback leads back to it.
    pub(super) fn reset_counter(
        &mut self,
        rule: Name,
        counter: DepthCounter,
        counters: CounterRegisters,
    ) -> CounterRegisters {
        let full = self.full_value(counter.depth, |depth| i64::from(depth.max(0)) + 1);
        self.with_counter(rule, counter, counters, full)
    }

    /// `counters` with one of them set to `value`. The original registers are left unchanged.
    fn with_counter(
        &mut self,
        rule: Name,
        counter: DepthCounter,
        mut counters: CounterRegisters,
        value: Reg,
    ) -> CounterRegisters {
        if self.is_boxed(rule)
            && let Some(boxed) = counters.registers[0]
        {
            let index = self.b.int(counter.index as i64);
            let changed = self
                .b
                .call_native(&natives::WITH_COUNTER, &[boxed, index, value]);
            counters.registers[0] = Some(changed);
        } else {
            counters.registers[counter.index] = Some(value);
        }
        counters
    }
}
