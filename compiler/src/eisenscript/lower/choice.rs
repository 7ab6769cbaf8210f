//! The weighted random choice among a rule's alternatives.
//!
//! Structure Synth multiplies a random number from 0 to 1 by the total weight, and runs the first
//! alternative whose running sum of weights reaches the product. Here that is a binary search,
//! unrolled into branches. Where it can, it compares the generator's raw output with integer
//! thresholds that give the same answers, and so needs no arithmetic.

use polyvm_runtime::eisenscript::natives;
use polyvm_runtime::random::to_real;
use polyvm_vm::{Cond, Instr, Label, Reg, Ty};

use super::Lowering;
use super::item::Item;
use crate::eisenscript::ast::Name;
use crate::eisenscript::expr::Arithmetic;

/// A random number that has been drawn, to be compared with sums of weights.
#[derive(Clone, Copy)]
enum Drawn {
    /// A float from 0 to the total weight.
    Weight(Reg),
    /// The generator's 32-bit output.
    Bits { bits: Reg, total_weight: f64 },
}

/// What stays the same throughout the search for one alternative.
struct Choice {
    rule: Name,
    drawn: Drawn,
    item: Item,
    /// Where to go once the alternative has run.
    done: Label,
}

impl Lowering<'_> {
    /// Whether to use the `Draw` instruction, which takes numbers from a buffer that is filled in
    /// advance. That is wasted if rules restart the stream, and wrong under `set rng old`, where
    /// colours come from the same stream.
    fn draws_ahead(&self) -> bool {
        let features = &self.analysis.features;
        !(features.item_seeds
            || features.sync_random
            || features.reseeds_in_rules
            || features.old_generator)
    }

    /// The next output of the geometry stream, as an integer.
    pub(super) fn draw_seed(&mut self) -> Reg {
        if self.draws_ahead() {
            self.b.compute(Ty::Int, |dst| Instr::Draw { dst })
        } else {
            self.b.call_native(&natives::DRAW_SEED, &[])
        }
    }

    /// Chooses one of the alternatives of `rule`, runs it, and goes to `done`.
    pub(super) fn choose(&mut self, rule: Name, item: Item, done: Label) {
        // A binary search needs sorted bounds, and a negative weight makes the running sum fall.
        // Its running maximum is sorted, and first reaches any number at the same place.
        let mut total_weight = 0.0;
        let mut bounds: Vec<f64> = Vec::new();
        for definition in self.analysis.rules.alternatives(rule) {
            total_weight += definition
                .weight
                .constant()
                .expect("the weights are constants");
            let bound = bounds
                .last()
                .map_or(total_weight, |last| last.max(total_weight));
            bounds.push(bound);
        }

        let drawn = if self.draws_ahead() {
            Drawn::Bits {
                bits: self.draw_seed(),
                total_weight,
            }
        } else {
            let drawn = self.b.call_native(&natives::DRAW_REAL, &[]);
            let total = self.b.float(total_weight);
            self.b.emit(Instr::MulFloat {
                dst: drawn,
                a: drawn,
                b: total,
            });
            Drawn::Weight(drawn)
        };
        let choice = Choice {
            rule,
            drawn,
            item,
            done,
        };
        self.binary_search(&choice, 0, &bounds);
    }

    /// The same as [`Self::choose`] for weights that are computed for each item. If they add up to
    /// 0, nothing is drawn and nothing runs.
    pub(super) fn choose_by_computed_weights(&mut self, rule: Name, item: Item, done: Label) {
        let alternatives = self.analysis.rules.alternatives(rule);
        let zero = self.b.float(0.0);
        let mut total = zero;
        let mut sums = Vec::new();
        for (index, definition) in (1..).zip(alternatives) {
            // Each definition numbers its `rand`s from 0, so each weight has a place of its own.
            let place = item.path.map(|_| self.b.int(-index));
            let weight = self.value(&definition.weight, &Item { place, ..item });
            total = self.arithmetic(Arithmetic::Add, total, weight);
            sums.push(total);
        }
        self.b.jump_if(total, Cond::EQ, zero, done);

        // The last alternative runs if no other does, so a single one needs no draw.
        let last = alternatives.len() - 1;
        if last > 0 {
            let share = self.draw_real();
            let drawn = self.arithmetic(Arithmetic::Multiply, share, total);
            for (alternative, &sum) in sums[..last].iter().enumerate() {
                let mark = self.b.mark();
                let later = self.b.label();
                self.b.jump_if(sum, Cond::GE.negated(), drawn, later);
                self.run_definition(rule, alternative, item, done);
                self.b.jump(done);
                self.b.bind(later);
                self.b.release(mark);
            }
        }
        self.run_definition(rule, last, item, done);
    }

    /// The next output of the geometry stream, as a number from 0 to 1.
    fn draw_real(&mut self) -> Reg {
        if !self.draws_ahead() {
            return self.b.call_native(&natives::DRAW_REAL, &[]);
        }
        let bits = self.draw_seed();
        self.b.call_native(&natives::TO_REAL, &[bits])
    }

    /// Chooses among the alternatives that start at `first` and have these bounds.
    fn binary_search(&mut self, choice: &Choice, first: usize, bounds: &[f64]) {
        let mark = self.b.mark();
        if bounds.len() == 1 {
            self.run_definition(choice.rule, first, choice.item, choice.done);
            self.b.jump(choice.done);
            self.b.release(mark);
            return;
        }

        let (lower, upper) = bounds.split_at(bounds.len() / 2);
        let in_upper = self.b.label();
        self.jump_unless_reached(lower[lower.len() - 1], choice.drawn, in_upper);
        self.b.release(mark);

        self.binary_search(choice, first, lower);
        self.b.bind(in_upper);
        self.binary_search(choice, first + lower.len(), upper);
    }

    /// Goes to `target` unless `bound` is at least the drawn weight.
    fn jump_unless_reached(&mut self, bound: f64, drawn: Drawn, target: Label) {
        match drawn {
            Drawn::Weight(weight) => {
                let bound = self.b.float(bound);
                self.b.jump_if(bound, Cond::GE.negated(), weight, target);
            }
            Drawn::Bits { bits, total_weight } => {
                // The weight rises with the bits, or falls if the total is negative. Either way the
                // answer changes at most once.
                let is_reached = |bits| bound >= to_real(bits) * total_weight;
                let threshold = self.b.int(last_before_change(is_reached).into());
                let cond = if is_reached(0) { Cond::GT } else { Cond::LE };
                self.b.jump_if(bits, cond, threshold, target);
            }
        }
    }
}

/// The greatest number for which `test` gives the same answer as for 0. The answer must change at
/// most once.
fn last_before_change(test: impl Fn(u32) -> bool) -> u32 {
    let mut last = 0;
    for bit in (0..u32::BITS).rev() {
        let candidate = last | 1 << bit;
        if test(candidate) == test(0) {
            last = candidate;
        }
    }
    last
}
