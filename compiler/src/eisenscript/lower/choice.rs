//! Draws from the geometry stream, and the choice among a rule's alternatives.

use polyvm_runtime::eisenscript::natives;
use polyvm_runtime::random::to_real;
use polyvm_vm::{Cond, Instr, Label, Reg, Ty};

use super::Lowering;
use super::item::Item;
use crate::eisenscript::ast::Name;

/// A number that has been drawn, to be compared with sums of weights.
#[derive(Clone, Copy)]
enum Drawn {
    /// From 0 to the total weight.
    Weight(Reg),
    /// The generator's bits, which can be tested sooner, and the total weight.
    Bits(Reg, f64),
}

impl Lowering<'_> {
    /// Drawing ahead is wasted where rules restart the stream, and wrong where the colours share it.
    fn draws_ahead(&self) -> bool {
        let features = &self.analysis.features;
        !(features.item_seeds
            || features.sync_random
            || features.reseeds_in_rules
            || features.old_generator)
    }

    pub(super) fn draw_seed(&mut self) -> Reg {
        match self.draws_ahead() {
            true => self.b.compute(Ty::Int, |dst| Instr::Draw { dst }),
            false => self.b.call_native(&natives::DRAW_SEED, &[]),
        }
    }

    /// Runs the first alternative whose running sum of weights reaches a draw.
    pub(super) fn choose(&mut self, rule: Name, item: Item, done: Label) {
        // With negative weights the sums may fall, so keep their peak.
        let (mut total, mut peaks) = (0.0, Vec::new());
        for definition in self.analysis.rules.alternatives(rule) {
            total += definition.weight;
            peaks.push(peaks.last().map_or(total, |&peak: &f64| peak.max(total)));
        }
        let drawn = if self.draws_ahead() {
            Drawn::Bits(self.draw_seed(), total)
        } else {
            let (drawn, total) = (
                self.b.call_native(&natives::DRAW_REAL, &[]),
                self.b.float(total),
            );
            self.b.emit(Instr::MulFloat {
                dst: drawn,
                a: drawn,
                b: total,
            });
            Drawn::Weight(drawn)
        };
        self.search(rule, (0, &peaks), drawn, item, done);
    }

    /// Searches the alternatives from `first` on, which have these peaks, by halves.
    fn search(
        &mut self,
        rule: Name,
        (first, peaks): (usize, &[f64]),
        drawn: Drawn,
        item: Item,
        done: Label,
    ) {
        let mark = self.b.mark();
        if peaks.len() == 1 {
            self.run_definition(rule, first, item, done);
            self.b.jump(done);
            return self.b.release(mark);
        }
        let ((earlier, later), in_later) = (peaks.split_at(peaks.len() / 2), self.b.label());
        self.jump_unless_reached(earlier[earlier.len() - 1], drawn, in_later);
        self.b.release(mark);
        self.search(rule, (first, earlier), drawn, item, done);
        self.b.bind(in_later);
        self.search(rule, (first + earlier.len(), later), drawn, item, done);
    }

    fn jump_unless_reached(&mut self, peak: f64, drawn: Drawn, target: Label) {
        match drawn {
            Drawn::Weight(weight) => {
                let peak = self.b.float(peak);
                self.b.jump_if(peak, Cond::GE.negated(), weight, target);
            }
            Drawn::Bits(bits, total) => {
                let is_reached = |bits| peak >= to_real(bits) * total;
                let last = self.b.int(last_alike(is_reached).into());
                self.b.jump_if(
                    bits,
                    if is_reached(0) { Cond::GT } else { Cond::LE },
                    last,
                    target,
                );
            }
        }
    }
}

/// The greatest number for which `test`, whose answer changes at most once, says what it does for 0.
fn last_alike(test: impl Fn(u32) -> bool) -> u32 {
    (0..u32::BITS).rev().fold(0, |last, bit| {
        if test(last | 1 << bit) == test(0) {
            last | 1 << bit
        } else {
            last
        }
    })
}
