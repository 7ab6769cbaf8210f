//! Depth counters and retirement.
//!
//! A counter holds one more than the number of times that its definition may still run, and 0 until it is first used.

use polyvm_runtime::eisenscript::natives;
use polyvm_vm::{Cond, Label, Reg, Ty};

use super::Lowering;
use crate::eisenscript::analysis::{Counter, Depth};
use crate::eisenscript::ast::Name;
use crate::eisenscript::rules::Callee;

/// A cycle with more counters than this keeps them in one object, so that its calls stay short.
const MAX_IN_REGISTERS: usize = 8;

/// The counters that an item carries.
#[derive(Clone, Copy)]
pub(super) struct Counters {
    /// The cycle that they belong to.
    component: Option<usize>,
    registers: [Option<Reg>; MAX_IN_REGISTERS],
}

impl Counters {
    pub const NONE: Self = Self {
        component: None,
        registers: [None; MAX_IN_REGISTERS],
    };

    /// Whether the item is in no rule.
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

/// A body runs once even if its depth is not positive.
fn first_value(depth: i32) -> i64 {
    i64::from(depth.max(1)) + 1
}

impl Lowering<'_> {
    fn is_boxed(&self, rule: Name) -> bool {
        self.analysis.depths(rule).len() > MAX_IN_REGISTERS
    }

    pub(super) fn counter_types(&self, callee: Callee) -> impl Iterator<Item = Ty> + use<> {
        let (ty, count) = match callee {
            Callee::Rule(rule) if self.is_boxed(rule) => (Ty::ANY, 1),
            Callee::Rule(rule) => (Ty::Int, self.analysis.depths(rule).len()),
            Callee::Primitive(_) => (Ty::Int, 0),
        };
        std::iter::repeat_n(ty, count)
    }

    pub(super) fn counters_from(
        &self,
        callee: Callee,
        params: impl Iterator<Item = Reg>,
    ) -> Counters {
        match callee {
            Callee::Rule(rule) => Counters::new(self.analysis.component(rule), params),
            Callee::Primitive(_) => Counters::NONE,
        }
    }

    /// Whether an item with `counters` is already in the cycle of `rule`.
    pub(super) fn is_within(&self, rule: Name, counters: Counters) -> bool {
        counters.component == Some(self.analysis.component(rule))
    }

    /// The counters that a call of `rule` gets from an item with `counters`: those, or fresh ones for a new cycle.
    pub(super) fn counters_for(&mut self, rule: Name, counters: Counters) -> Counters {
        let component = self.analysis.component(rule);
        if self.is_within(rule, counters) {
            counters
        } else if self.is_boxed(rule) {
            Counters::new(component, std::iter::once(self.b.null(Ty::ANY)))
        } else {
            let first = |&depth| {
                self.b.int(if let Depth::Fixed(depth) = depth {
                    first_value(depth)
                } else {
                    0
                })
            };
            Counters::new(component, self.analysis.depths(rule).iter().map(first))
        }
    }

    /// Reads a counter, and goes to `retire` if its definition has run out.
    pub(super) fn test_counter(
        &mut self,
        rule: Name,
        counter: Counter,
        counters: Counters,
        retire: Label,
    ) -> Reg {
        let own = counters.registers[if self.is_boxed(rule) {
            0
        } else {
            counter.index
        }]
        .expect("the cycle's counters");
        let value = if self.is_boxed(rule) {
            let index = self.b.int(counter.index as i64);
            self.b.call_native(&natives::GET_COUNTER, &[own, index])
        } else {
            own
        };
        let value = if self.is_boxed(rule) || counter.depth == Depth::Global {
            let (value, is_set) = (self.b.copy(value), self.b.label());
            self.b.jump_if_imm(value, Cond::NE, 0, is_set);
            let first = self.full_value(counter.depth, first_value);
            self.b.assign(value, first);
            self.b.bind(is_set);
            value
        } else {
            value
        };
        self.b.jump_if_imm(value, Cond::LE, 1, retire);
        value
    }

    fn full_value(&mut self, depth: Depth, of_fixed: fn(i32) -> i64) -> Reg {
        match depth {
            Depth::Fixed(depth) => self.b.int(of_fixed(depth)),
            Depth::Global => {
                let depth = self.b.get_global(self.globals.max_depth);
                self.b.add_imm(depth, 1)
            }
        }
    }

    /// The counters for a run of the body. `value` is what [`Self::test_counter`] read.
    pub(super) fn count_down(
        &mut self,
        rule: Name,
        counter: Counter,
        counters: Counters,
        value: Reg,
    ) -> Counters {
        let fewer = self.b.add_imm(value, -1);
        self.with_counter(rule, counter, counters, fewer)
    }

    /// The counters for the fallback of a retired definition, which may then run as often again.
    pub(super) fn count_again(
        &mut self,
        rule: Name,
        counter: Counter,
        counters: Counters,
    ) -> Counters {
        let full = self.full_value(counter.depth, |depth| i64::from(depth.max(0)) + 1);
        self.with_counter(rule, counter, counters, full)
    }

    fn with_counter(
        &mut self,
        rule: Name,
        counter: Counter,
        mut counters: Counters,
        value: Reg,
    ) -> Counters {
        match counters.registers[0].filter(|_| self.is_boxed(rule)) {
            Some(boxed) => {
                let index = self.b.int(counter.index as i64);
                counters.registers[0] = Some(
                    self.b
                        .call_native(&natives::WITH_COUNTER, &[boxed, index, value]),
                );
            }
            None => counters.registers[counter.index] = Some(value),
        }
        counters
    }
}
