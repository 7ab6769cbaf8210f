//! Queued calls, in Structure Synth's order, and the loops that run the queue.

use polyvm_runtime::eisenscript::natives;
use polyvm_runtime::geometry::Shape;
use polyvm_runtime::text::grouped;
use polyvm_vm::{Affine, Cond, Global, Instr, Label, Reg, Ty};

use super::item::Item;
use super::{Lowering, Role};
use crate::eisenscript::analysis::Depth;
use crate::eisenscript::ast::{Action, Limit, Name, Repeat};
use crate::eisenscript::rules::Callee;
use crate::eisenscript::settings::Limits;
use crate::eisenscript::step::Paint;

/// More retirements in a row than this are taken to be endless.
const MAX_RETIREMENTS: i32 = 10_000;

impl Lowering<'_> {
    pub(super) fn queued_main(&mut self) {
        let Limits {
            max_depth,
            max_objects,
            min_size,
            max_size,
            sync_random,
        } = self.analysis.limits;
        for global in [
            self.globals.objects,
            self.globals.draws_early,
            self.globals.early_calls,
            self.globals.early_objects,
        ] {
            self.store(global, 0);
        }
        self.set_limit(Limit::MaxDepth(self.analysis.limits.generations()));
        self.store(self.globals.has_own_depth, max_depth.is_some().into());
        for limit in [
            Limit::MaxObjects(max_objects),
            Limit::MinSize(min_size),
            Limit::MaxSize(max_size),
        ] {
            self.set_limit(limit);
        }
        self.set_limit(Limit::SyncRandom(sync_random));

        if !self.analysis.is_depth_first {
            self.b.call_native(&natives::DRAW_SEED, &[]);
        }
        let item = self.first_item();
        self.body(self.analysis.start, &item, Self::queue_action);

        let (too_many, done) = (self.b.label(), self.b.label());
        self.b.span = Default::default();
        if self.analysis.is_depth_first {
            self.run_depth_first(too_many, done);
        } else {
            self.run_generations(too_many, done);
        }
        self.b.bind(too_many);
        let limit = self.b.get_global(self.globals.max_objects);
        self.b.call_native(&natives::CUT_BY_OBJECTS, &[limit]);
        self.b.bind(done);
        self.b.emit(Instr::ClearQueue);
        self.b.call_native(&natives::END_DRAWS, &[]);
    }

    fn release(&mut self) -> Reg {
        self.b.compute(Ty::Int, |dst| Instr::Release { dst })
    }

    fn add(&mut self, a: Reg, b: Reg) -> Reg {
        self.b.compute(Ty::Int, |dst| Instr::AddInt { dst, a, b })
    }

    /// Reads a count and starts it again from zero.
    fn take(&mut self, global: Global) -> Reg {
        let count = self.b.get_global(global);
        self.store(global, 0);
        count
    }

    fn run_depth_first(&mut self, too_many: Label, done: Label) {
        let pending = self.b.int(0);
        let next_item = self.b.here();
        let released = self.release();
        self.b.emit(Instr::AddInt {
            dst: pending,
            a: pending,
            b: released,
        });
        self.b.jump_if_imm(pending, Cond::EQ, 0, done);
        let [objects, max_objects] =
            [self.globals.objects, self.globals.max_objects].map(|g| self.b.get_global(g));
        self.b.jump_if(objects, Cond::GE, max_objects, too_many);
        self.b.emit(Instr::AddImm {
            dst: pending,
            a: pending,
            value: -1,
        });
        self.b.emit(Instr::RunNext { if_empty: done });
        self.b.jump(next_item);
    }

    fn run_generations(&mut self, too_many: Label, done: Label) {
        let (too_deep, generation) = (self.b.label(), self.b.int(1));
        let next_generation = self.b.here();
        let (queued, early_calls) = (self.release(), self.take(self.globals.early_calls));
        let pending = self.add(queued, early_calls);
        let [objects, max_objects, max_depth] = [
            self.globals.objects,
            self.globals.max_objects,
            self.globals.max_depth,
        ]
        .map(|g| self.b.get_global(g));
        self.b.jump_if_imm(pending, Cond::EQ, 0, done);
        self.b.jump_if(generation, Cond::GE, max_depth, too_deep);
        self.b.jump_if(objects, Cond::GE, max_objects, too_many);
        self.b.jump_if(pending, Cond::GE, max_objects, too_many);

        self.b.emit(Instr::AddImm {
            dst: generation,
            a: generation,
            value: 1,
        });
        let early_objects = self.take(self.globals.early_objects);
        let objects = self.add(objects, early_objects);
        self.b.set_global(self.globals.objects, objects);
        if self.may_draw_early {
            self.decide_early_drawing(queued, objects, generation);
        }
        if !self.analysis.features.limits_in_rules {
            // What the last generation calls never runs, and would be the largest queue of all.
            let has_successor = self.b.label();
            self.b
                .jump_if(generation, Cond::LT, max_depth, has_successor);
            self.b.emit(Instr::DiscardStaged);
            self.b.bind(has_successor);
        }
        let sync_seed = self.draw_seed();
        self.b.set_global(self.globals.sync_seed, sync_seed);
        let (next_item, drained) = (self.b.here(), self.b.label());
        self.b.emit(Instr::RunNext { if_empty: drained });
        self.b.jump(next_item);
        self.b.bind(drained);
        self.b.jump(next_generation);

        self.b.bind(too_deep);
        let has_own_depth = self.b.get_global(self.globals.has_own_depth);
        self.b.jump_if_imm(has_own_depth, Cond::NE, 0, done);
        self.b.call_native(&natives::CUT_BY_DEPTH, &[max_depth]);
        self.b.jump(done);
    }

    /// A primitive waits a generation only to see whether a limit stops the run first. If none can, it need not wait.
    fn decide_early_drawing(&mut self, queued: Reg, objects: Reg, generation: Reg) {
        let (limits, decided) = (self.analysis.limits, self.b.label());
        let max_queued = u64::from(limits.max_objects.max(0).cast_unsigned())
            / self.analysis.features.max_fan_out.max(1);
        self.store(self.globals.draws_early, 0);
        self.b
            .jump_if_imm(generation, Cond::GE, limits.generations(), decided);
        self.b
            .jump_if_imm(queued, Cond::GE, max_queued as i32, decided);
        let most_objects = self.add(objects, queued);
        self.b
            .jump_if_imm(most_objects, Cond::GE, limits.max_objects, decided);
        self.store(self.globals.draws_early, 1);
        self.b.bind(decided);
    }

    /// Runs an item from the queue.
    pub(super) fn run_queued(&mut self, callee: Callee, item: Item, done: Label) {
        if let Some(seed) = item.seed {
            let unseeded = self.b.label();
            self.b.jump_if_imm(seed, Cond::EQ, 0, unseeded);
            self.b.call_native(&natives::RESEED, &[seed]);
            let next = self.b.call_native(&natives::DRAW_SEED, &[]);
            self.b.assign(seed, next);
            self.b.bind(unseeded);
        }
        if self.analysis.features.sync_random && !self.analysis.is_depth_first {
            let (is_on, unsynced) = (self.b.get_global(self.globals.sync_random), self.b.label());
            self.b.jump_if_imm(is_on, Cond::EQ, 0, unsynced);
            let seed = self.b.get_global(self.globals.sync_seed);
            self.b.call_native(&natives::RESEED, &[seed]);
            self.b.bind(unsynced);
        }
        self.test_size(item.transform, done);
        self.run_now(callee, item, done);
    }

    /// Draws a primitive, or chooses one of a rule's alternatives and runs it.
    pub(super) fn run_now(&mut self, callee: Callee, item: Item, done: Label) {
        let rule = match callee {
            Callee::Primitive(primitive) => {
                return self.draw_counted(primitive, &item, self.globals.objects);
            }
            Callee::Rule(rule) => rule,
        };
        let alternatives = self.analysis.rules.alternatives(rule);
        if alternatives.len() == 1 {
            return self.run_definition(rule, 0, item, done);
        }
        self.choose(rule, item, done);
    }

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
            return self.body(&definition.body, &item, Self::queue_action);
        };
        let retire = if definition.fallback.is_some() {
            self.b.label()
        } else {
            done
        };
        let value = self.test_counter(rule, counter, item.counters, retire);
        let running = Item {
            counters: self.count_down(rule, counter, item.counters, value),
            ..item
        };
        self.body(&definition.body, &running, Self::queue_action);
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
        // Only a definition that may never run again can retire without end.
        let may_be_endless = matches!(counter.depth, Depth::Fixed(..=0));
        if may_be_endless {
            self.increment(self.globals.retirements);
            let (retirements, goes_on) =
                (self.b.get_global(self.globals.retirements), self.b.label());
            self.b
                .jump_if_imm(retirements, Cond::LT, MAX_RETIREMENTS, goes_on);
            self.b.fail("these rules retire into each other without end; give one of them a `maxdepth` above 0");
            self.b.bind(goes_on);
        }
        let retired = Item {
            counters: self.count_again(rule, counter, item.counters),
            ..item
        };
        self.call(callee, Role::Fallback { is_shared: false }, &retired);
        if may_be_endless {
            self.store(self.globals.retirements, 0);
        }
    }

    fn draw_counted(&mut self, primitive: usize, item: &Item, count: Global) {
        self.draw(primitive, item);
        if self.analysis.rules.primitives[primitive].shape != Shape::Template {
            self.increment(count);
        }
    }

    fn queue_action(&mut self, action: &Action, mut item: Item) {
        let callee = self.analysis.rules.callee(action.callee);
        if action.calls() > Action::MAX_CALLS {
            let limit = grouped(Action::MAX_CALLS);
            return self.b.fail(&format!(
                "these repetitions multiply to more calls than the limit of {limit}"
            ));
        } else if action.calls() > 1 {
            return self.queue_loops(callee, &action.loops, item);
        }
        for Repeat { step, .. } in &action.loops {
            item.transform = self.transform(step, item.transform, None);
            item.color = self.paint(step, item.color, false);
        }
        self.queue(callee, &item);
    }

    /// The first loop changes fastest but applies first. So the later loops are the outer ones, and keep the product of
    /// their matrices to multiply on the right.
    fn queue_loops(&mut self, callee: Callee, loops: &[Repeat], base: Item) {
        let mut outer = Vec::new();
        let mut tail = None;
        for Repeat { count, step } in loops[1..].iter().rev() {
            let (power, last) = (
                self.load_matrix(Affine::IDENTITY),
                self.b.int((*count).into()),
            );
            outer.push(self.b.begin_count(1, last));
            self.transform(step, power, Some(power));
            tail = Some(tail.map_or(power, |b| {
                self.b
                    .compute(Ty::Affine, |dst| Instr::Compose { dst, a: power, b })
            }));
        }
        let Repeat { count, step } = &loops[0];
        let (transform, color, last) = (
            self.b.copy(base.transform),
            self.b.copy(base.color),
            self.b.int((*count).into()),
        );
        let first = self.b.begin_count(1, last);
        self.transform(step, transform, Some(transform));
        let mut item = Item {
            transform,
            color,
            ..base
        };
        if let Some(b) = tail {
            item.transform = self.b.compute(Ty::Affine, |dst| Instr::Compose {
                dst,
                a: transform,
                b,
            });
        }

        // Each call makes all its own draws, so the first loop carries its colour on only if it draws none.
        let carries_color = step.paint != Paint::Random;
        if carries_color {
            self.paint(step, color, true);
        }
        item.color = self.b.copy(color);
        let counters = std::iter::once(&first)
            .chain(outer.iter().rev())
            .map(|counting| counting.counter);
        for (Repeat { step, .. }, times) in loops.iter().zip(counters).skip(carries_color.into()) {
            let repeating = (!step.keeps_color()).then(|| self.b.begin_count(1, times));
            self.paint(step, item.color, true);
            repeating
                .into_iter()
                .for_each(|counting| self.b.end_count(counting));
        }
        self.queue(callee, &item);
        std::iter::once(first)
            .chain(outer.into_iter().rev())
            .for_each(|counting| self.b.end_count(counting));
    }

    fn queue(&mut self, callee: Callee, item: &Item) {
        let done = self.b.label();
        if let Callee::Primitive(primitive) = callee
            && self.may_draw_early
        {
            let (draws_early, later) =
                (self.b.get_global(self.globals.draws_early), self.b.label());
            self.b.jump_if_imm(draws_early, Cond::EQ, 0, later);
            self.increment(self.globals.early_calls);
            self.test_size(item.transform, done);
            self.draw_counted(primitive, item, self.globals.early_objects);
            self.b.jump(done);
            self.b.bind(later);
        }
        let (func, args) = (
            self.function(callee, Role::Queued),
            self.item_args(callee, Role::Queued, item),
        );
        let args = self.b.args(&args);
        self.b.emit(Instr::Stage { func, args });
        self.b.bind(done);
    }
}
