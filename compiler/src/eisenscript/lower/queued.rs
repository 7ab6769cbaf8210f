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
use polyvm_vm::{Affine, Cond, Global, Instr, Label, Reg, Ty};

use super::action::{Loop, LoopList, LoweredAction};
use super::item::Item;
use super::steps::LoweredStep;
use super::{FunctionRole, Lowering};
use crate::eisenscript::analysis::MaxDepth;
use crate::eisenscript::ast::{Definition, Name};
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
            Callee::Rule(rule) if self.analysis.rules.has_computed_weights(rule) => {
                self.choose_by_computed_weights(rule, item, done);
            }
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
            return self.queued_body(definition, &item);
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
        self.queued_body(definition, &running);

        let Some(fallback) = &definition.fallback else {
            return;
        };
        self.b.jump(done);
        self.b.bind(retire);
        self.b.span = fallback.span;
        let callee = self.analysis.rules.callee(fallback.name);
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
            ..self.bind_fallback(fallback, &item)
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

    fn queued_body(&mut self, definition: &Definition, item: &Item) {
        let outer = self.b.scope.clone();
        self.watch_parameters(definition, item);
        self.body(&definition.body, item, &Self::queue_action);
        self.b.scope = outer;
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
    pub(super) fn queue_action(&mut self, action: &LoweredAction<'_>, mut item: Item) {
        if !action.loops.iter().all(Loop::is_single) {
            return self.queue_loops(action, item);
        }

        for single in &action.loops {
            let step = self.step_of(&single.list, &item);
            item.transform = self.transform(&step, item.transform, None);
            item.color = self.paint(&step, item.color, false);
            self.enter_pass(single, None, &mut item);
        }
        self.queue(action, &item);
    }

    /// Queues the calls of nested loops, in Structure Synth's order.
    ///
    /// `2 * { A } 3 * { B } r` calls `r` with the matrices `A^i B^j`, and `i` changes fastest. So
    /// the first loop in the source is the innermost here. Adjacent later loops keep the product of
    /// their powers, which is multiplied on the right. A list that is computed for each call has
    /// no power to keep, and is applied as many times as its loop's counter says.
    fn queue_loops(&mut self, action: &LoweredAction<'_>, mut item: Item) {
        let loops = &action.loops;
        // For each loop, from the last: the open loop, and the product that starts with its power.
        let mut opened = Vec::new();
        let mut product = None;
        for later in loops[1..].iter().rev() {
            let LoopList::Ready(step) = &later.list else {
                product = None;
                opened.push((self.begin_passes(later.count), product));
                continue;
            };
            let power = self.load_matrix(Affine::IDENTITY);
            let open_loop = self.begin_passes(later.count);
            self.transform(step, power, Some(power));
            product = Some(self.compose(power, product));
            opened.push((open_loop, product));
        }

        // The innermost loop carries its matrix from pass to pass. It can carry its colour too,
        // unless it draws one: each call must make all its own draws.
        item.transform = self.b.copy(item.transform);
        item.color = self.b.copy(item.color);
        opened.push((self.begin_passes(loops[0].count), None));
        let mut carries_color = false;
        if let LoopList::Ready(step) = &loops[0].list {
            self.transform(step, item.transform, Some(item.transform));
            carries_color = !step.draws();
            if carries_color {
                self.paint(step, item.color, true);
            }
        }
        item.color = self.b.copy(item.color);

        opened.reverse();
        for (entered, (open_loop, _)) in loops.iter().zip(&opened) {
            self.enter_pass(entered, Some(open_loop.counter), &mut item);
        }
        let mut is_in_product = false;
        for (at, (next, &(open_loop, product))) in loops.iter().zip(&opened).enumerate() {
            let step = self.step_of(&next.list, &item);
            if let LoopList::PerCall(_) = next.list {
                item.transform = self.b.copy(item.transform);
                let repetition = self.b.begin_count(1, open_loop.counter);
                self.transform(&step, item.transform, Some(item.transform));
                self.b.end_count(repetition);
            } else if !is_in_product {
                item.transform = self.compose(item.transform, product);
            }
            is_in_product = product.is_some();

            // Colour changes do not compose like matrices, so each call applies every loop's change
            // as many times as that loop's counter says.
            if at > 0 || !carries_color {
                self.paint_repeatedly(&step, item.color, open_loop.counter);
            }
        }

        self.queue(action, &item);
        for (open_loop, _) in opened {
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

    /// Stages one call of `action`, or emits a primitive at once if this generation may.
    fn queue(&mut self, action: &LoweredAction<'_>, item: &Item) {
        let callee = action.callee;
        let item = &self.bind_call(action.call, item);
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
