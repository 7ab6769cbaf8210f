//! Queued calls, which run in Structure Synth's breadth-first order.
//!
//! Random numbers come from one stream, so the model that a seed gives depends on the order in
//! which rules run. To keep that order, a call does not run its callee. It *stages* the callee's
//! function and arguments on the VM's queue, and the loop in `scheduler.rs` runs them in the next
//! generation. For example:
//!
//! ```text
//! rule r w 3 { box  { x 1 } r }       fn r(matrix, color):
//! rule r w 1 { sphere }                   if draw() <= 3/4:
//!                                             stage box(matrix, color)
//!                                             stage r(matrix * {x 1}, color)
//!                                         else:
//!                                             stage sphere(matrix, color)
//! ```
//!
//! Here the callee tests its own size and depth counter, when its turn comes. As an optimisation, a
//! primitive skips the queue and is *emitted early* when it is certain that its generation will
//! run.

use polyvm_runtime::eisenscript::natives;
use polyvm_runtime::geometry::PrimitiveKind;
use polyvm_runtime::text::grouped;
use polyvm_vm::{Affine, Cond, Global, Instr, Label, Reg, Ty};

use super::body::{Loop, LoweredAction, passes};
use super::item::Item;
use super::steps::LoweredStep;
use super::{FunctionRole, Lowering};
use crate::eisenscript::analysis::MaxDepth;
use crate::eisenscript::ast::{Action, Name};
use crate::eisenscript::rules::Callee;

/// More retirements in a row than this are taken to be endless.
const MAX_RETIREMENTS: i32 = 10_000;

impl Lowering<'_> {
    /// The body of a queued function: restarts the random numbers if the script asks for that,
    /// tests the item's size, and runs it.
    pub(super) fn run_queued(&mut self, callee: Callee, item: Item, done: Label) {
        // Under `set seed initial`, an item restarts the stream from its own seed, and draws a new
        // one for the items that it calls.
        if let Some(seed) = item.seed {
            let unseeded = self.b.label();
            self.b.jump_if_imm(seed, Cond::EQ, 0, unseeded);
            self.b.call_native(&natives::RESEED, &[seed]);
            let next = self.b.call_native(&natives::DRAW_SEED, &[]);
            self.b.assign(seed, next);
            self.b.bind(unseeded);
        }

        // Under `set syncrandom true`, all the items of a generation draw the same numbers.
        if self.analysis.features.sync_random && !self.analysis.is_depth_first {
            let is_on = self.b.get_global(self.globals.sync_random);
            let unsynced = self.b.label();
            self.b.jump_if_imm(is_on, Cond::EQ, 0, unsynced);
            let seed = self.b.get_global(self.globals.sync_seed);
            self.b.call_native(&natives::RESEED, &[seed]);
            self.b.bind(unsynced);
        }

        self.check_size(item.transform, done);
        self.run_now(callee, item, done);
    }

    /// Emits a primitive, or chooses one of a rule's alternatives and runs it.
    pub(super) fn run_now(&mut self, callee: Callee, item: Item, done: Label) {
        match callee {
            Callee::Primitive(index) => self.emit_counted(index, &item, self.globals.objects),
            Callee::Rule(rule) if self.analysis.rules.alternatives(rule).len() == 1 => {
                self.run_definition(rule, 0, item, done);
            }
            Callee::Rule(rule) => self.choose(rule, item, done),
        }
    }

    /// Runs one alternative of `rule`, or its fallback if it has retired.
    pub(super) fn run_definition(
        &mut self,
        rule: Name,
        alternative: usize,
        item: Item,
        done: Label,
    ) {
        let definition = &self.analysis.rules.alternatives(rule)[alternative];
        self.b.span = definition.name.span;
        let Some(counter) = self.analysis.counter(rule, alternative) else {
            return self.body(&definition.body, &item, &Self::queue_action);
        };

        let retire = if definition.fallback.is_some() {
            self.b.label()
        } else {
            done
        };
        let value = self.test_counter(rule, counter, item.counters, retire);
        let running = Item {
            counters: self.decrement_counter(rule, counter, item.counters, value),
            ..item
        };
        self.body(&definition.body, &running, &Self::queue_action);

        let Some(fallback) = definition.fallback else {
            return;
        };
        self.b.jump(done);
        self.b.bind(retire);
        self.b.span = fallback.span;
        let callee = self.analysis.rules.callee(fallback);
        if let Callee::Primitive(_) = callee {
            return self.run_now(callee, item, done);
        }

        // Only a definition whose depth is not positive can retire again without having run.
        let may_be_endless = matches!(counter.depth, MaxDepth::Fixed(..=0));
        if may_be_endless {
            self.count_retirement();
        }
        let retired = Item {
            counters: self.reset_counter(rule, counter, item.counters),
            ..item
        };
        self.call(
            callee,
            FunctionRole::Fallback { is_shared: false },
            &retired,
        );
        if may_be_endless {
            self.store(self.globals.retirements, 0);
        }
    }

    /// Counts one more retirement in a row, and fails if there have been too many.
    fn count_retirement(&mut self) {
        self.increment(self.globals.retirements);
        let retirements = self.b.get_global(self.globals.retirements);
        let within_limit = self.b.label();
        self.b
            .jump_if_imm(retirements, Cond::LT, MAX_RETIREMENTS, within_limit);
        self.b.fail(
            "these rules retire into each other without end; \
             give one of them a `maxdepth` above 0",
        );
        self.b.bind(within_limit);
    }

    /// Emits a primitive, and adds one to `count` unless it is only a template mark.
    fn emit_counted(&mut self, primitive: usize, item: &Item, count: Global) {
        self.emit_primitive(primitive, item);
        if self.analysis.rules.primitives[primitive].shape != PrimitiveKind::Template {
            self.increment(count);
        }
    }

    /// Queues all the calls of an action.
    pub(super) fn queue_action(&mut self, action: &LoweredAction, mut item: Item) {
        let callee = action.callee;
        if passes(&action.loops) > Action::MAX_CALLS {
            let limit = grouped(Action::MAX_CALLS);
            return self.b.fail(&format!(
                "these repetitions multiply to more calls than the limit of {limit}"
            ));
        }
        if passes(&action.loops) > 1 {
            return self.queue_loops(callee, &action.loops, item);
        }

        for Loop { step, .. } in &action.loops {
            item.transform = self.transform(step, item.transform, None);
            item.color = self.paint(step, item.color, false);
        }
        self.queue(callee, &item);
    }

    /// Queues the calls of nested loops, in Structure Synth's order.
    ///
    /// `2 * { A } 3 * { B } r` calls `r` with the matrices `A^i B^j`, and `i` changes fastest. So
    /// the first loop in the source is the innermost here. The later loops keep the product of
    /// their powers, which is multiplied on the right.
    fn queue_loops(&mut self, callee: Callee, loops: &[Loop], base: Item) {
        // The loops that have been opened, outermost first.
        let mut open_loops = Vec::new();
        let mut outer_product = None;
        for Loop { count, step } in loops[1..].iter().rev() {
            let power = self.load_matrix(Affine::IDENTITY);
            let last = self.b.int((*count).into());
            open_loops.push(self.b.begin_count(1, last));
            self.transform(step, power, Some(power));
            outer_product = Some(self.compose(power, outer_product));
        }

        let Loop { count, step } = &loops[0];
        let transform = self.b.copy(base.transform);
        let color = self.b.copy(base.color);
        let last = self.b.int((*count).into());
        open_loops.push(self.b.begin_count(1, last));
        self.transform(step, transform, Some(transform));
        let transform = self.compose(transform, outer_product);

        // Colour changes do not compose like matrices, so each call applies every loop's change as
        // many times as that loop's counter says. The innermost loop can carry its colour from pass
        // to pass instead, unless it draws one: each call must make all its own draws.
        let carries_color = !step.draws();
        if carries_color {
            self.paint(step, color, true);
        }
        let color = self.b.copy(color);
        let in_source_order = loops.iter().zip(open_loops.iter().rev());
        for (repeat, open_loop) in in_source_order.skip(carries_color.into()) {
            self.paint_repeatedly(&repeat.step, color, open_loop.counter);
        }

        self.queue(
            callee,
            &Item {
                transform,
                color,
                ..base
            },
        );
        for open_loop in open_loops.into_iter().rev() {
            self.b.end_count(open_loop);
        }
    }

    /// The product of the matrices `a` and `b`, or just `a` if there is no `b`.
    fn compose(&mut self, a: Reg, b: Option<Reg>) -> Reg {
        match b {
            Some(b) => self
                .b
                .compute(Ty::Affine, |dst| Instr::Compose { dst, a, b }),
            None => a,
        }
    }

    /// Applies the colour operators of `step` to `color` in place, `times` times.
    fn paint_repeatedly(&mut self, step: &LoweredStep, color: Reg, times: Reg) {
        if step.keeps_color() {
            // Such a step at most clamps the colour, and once is enough for that.
            self.paint(step, color, true);
            return;
        }
        let repetition = self.b.begin_count(1, times);
        self.paint(step, color, true);
        self.b.end_count(repetition);
    }

    /// Stages one call, or emits a primitive at once if this generation may.
    fn queue(&mut self, callee: Callee, item: &Item) {
        let done = self.b.label();
        if let Callee::Primitive(primitive) = callee
            && self.may_emit_early
        {
            let emits_early = self.b.get_global(self.globals.emits_early);
            let later = self.b.label();
            self.b.jump_if_imm(emits_early, Cond::EQ, 0, later);
            self.increment(self.globals.early_calls);
            self.check_size(item.transform, done);
            self.emit_counted(primitive, item, self.globals.early_objects);
            self.b.jump(done);
            self.b.bind(later);
        }

        let func = self.function(callee, FunctionRole::Queued);
        let args = self.item_args(callee, FunctionRole::Queued, item);
        let args = self.b.args(&args);
        self.b.emit(Instr::Stage { func, args });
        self.b.bind(done);
    }
}
