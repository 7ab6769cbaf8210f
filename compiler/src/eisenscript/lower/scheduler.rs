//! The `main` function of a script whose calls are queued: the loop that runs the queue and tests
//! the limits.
//!
//! A rule *stages* its calls, and `Release` moves the staged calls to the front of the queue.
//! Releasing only once the queue is empty runs the script breadth first, a generation at a time.
//! Releasing after every item runs it depth first, as `set recursion depth` asks.

use polyvm_runtime::eisenscript::natives;
use polyvm_vm::{Cond, Global, Instr, Label, Reg, Span, Ty};

use super::Lowering;
use crate::eisenscript::ast::Limit;

impl Lowering<'_> {
    pub(super) fn queued_main(&mut self) {
        self.initialize_globals();

        // Structure Synth draws a seed before each generation, and the start rule is the first.
        if !self.analysis.is_depth_first {
            self.b.call_native(&natives::DRAW_SEED, &[]);
        }
        let item = self.first_item();
        self.body(self.analysis.start, &item, &Self::queue_action);

        let too_many = self.b.label();
        let done = self.b.label();
        self.b.span = Span::default();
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

    fn initialize_globals(&mut self) {
        self.store(self.globals.objects, 0);
        self.store(self.globals.emits_early, 0);
        self.store(self.globals.early_calls, 0);
        self.store(self.globals.early_objects, 0);

        let limits = self.analysis.limits;
        self.set_limit(Limit::MaxDepth(limits.generations()));
        // That has marked the depth as the script's own, though it may be the default.
        self.store(
            self.globals.has_own_depth,
            limits.max_depth.is_some().into(),
        );
        self.set_limit(Limit::MaxObjects(limits.max_objects));
        self.set_limit(Limit::MinSize(limits.min_size));
        self.set_limit(Limit::MaxSize(limits.max_size));
        self.set_limit(Limit::SyncRandom(limits.sync_random));
    }

    /// Moves the staged calls to the front of the queue, and gives their number.
    fn release_staged(&mut self) -> Reg {
        self.b.compute(Ty::Int, |dst| Instr::Release { dst })
    }

    fn add(&mut self, a: Reg, b: Reg) -> Reg {
        self.b.compute(Ty::Int, |dst| Instr::AddInt { dst, a, b })
    }

    /// Reads a count and resets it to zero.
    fn take_count(&mut self, global: Global) -> Reg {
        let count = self.b.get_global(global);
        self.store(global, 0);
        count
    }

    /// Runs the queue as a stack. Goes to `too_many` at `maxobjects`, and otherwise to `done`.
    fn run_depth_first(&mut self, too_many: Label, done: Label) {
        let pending = self.b.int(0);

        let next_item = self.b.here();
        let released = self.release_staged();
        self.b.emit(Instr::AddInt {
            dst: pending,
            a: pending,
            b: released,
        });
        self.b.jump_if_imm(pending, Cond::EQ, 0, done);

        let objects = self.b.get_global(self.globals.objects);
        let max_objects = self.b.get_global(self.globals.max_objects);
        self.b.jump_if(objects, Cond::GE, max_objects, too_many);

        self.b.emit(Instr::AddImm {
            dst: pending,
            a: pending,
            value: -1,
        });
        self.b.emit(Instr::RunNext { if_empty: done });
        self.b.jump(next_item);
    }

    /// Runs the queue a generation at a time. Goes to `too_many` at `maxobjects`, and otherwise to
    /// `done`.
    fn run_generations(&mut self, too_many: Label, done: Label) {
        let too_deep = self.b.label();
        let generation = self.b.int(1);

        // Decide whether there is another generation. The census makes the same tests.
        let next_generation = self.b.here();
        let queued = self.release_staged();
        let early_calls = self.take_count(self.globals.early_calls);
        let pending = self.add(queued, early_calls);
        let objects = self.b.get_global(self.globals.objects);
        let max_objects = self.b.get_global(self.globals.max_objects);
        let max_depth = self.b.get_global(self.globals.max_depth);
        self.b.jump_if_imm(pending, Cond::EQ, 0, done);
        self.b.jump_if(generation, Cond::GE, max_depth, too_deep);
        self.b.jump_if(objects, Cond::GE, max_objects, too_many);
        self.b.jump_if(pending, Cond::GE, max_objects, too_many);

        // Begin it. The instances that were emitted early belong to it, so they count from now.
        self.b.emit(Instr::AddImm {
            dst: generation,
            a: generation,
            value: 1,
        });
        let early_objects = self.take_count(self.globals.early_objects);
        let objects = self.add(objects, early_objects);
        self.b.set_global(self.globals.objects, objects);
        if self.may_emit_early {
            self.decide_early_emission(queued, objects, generation);
        }
        if !self.analysis.features.limits_in_rules {
            // The last generation's calls never run, and would make the largest queue of all.
            let has_successor = self.b.label();
            self.b
                .jump_if(generation, Cond::LT, max_depth, has_successor);
            self.b.emit(Instr::DiscardStaged);
            self.b.bind(has_successor);
        }
        let sync_seed = self.draw_seed();
        self.b.set_global(self.globals.sync_seed, sync_seed);

        // Run its items.
        let next_item = self.b.here();
        let drained = self.b.label();
        self.b.emit(Instr::RunNext { if_empty: drained });
        self.b.jump(next_item);
        self.b.bind(drained);
        self.b.jump(next_generation);

        // Only the default `maxdepth` deserves a note.
        self.b.bind(too_deep);
        let has_own_depth = self.b.get_global(self.globals.has_own_depth);
        self.b.jump_if_imm(has_own_depth, Cond::NE, 0, done);
        self.b.call_native(&natives::CUT_BY_DEPTH, &[max_depth]);
        self.b.jump(done);
    }

    /// Decides whether the generation that is beginning may emit primitives as it calls them.
    ///
    /// A primitive waits in the queue only in case a limit ends the run before the next generation.
    /// It need not wait if no limit would do so even in the worst case: that each of the `queued`
    /// items is an instance, or makes as many calls as any rule does.
    fn decide_early_emission(&mut self, queued: Reg, objects: Reg, generation: Reg) {
        let limits = self.analysis.limits;
        let max_objects = u64::from(limits.max_objects.max(0).cast_unsigned());
        let max_queued = max_objects / self.analysis.features.max_fan_out.max(1);

        let decided = self.b.label();
        self.store(self.globals.emits_early, 0);
        self.b
            .jump_if_imm(generation, Cond::GE, limits.generations(), decided);
        self.b
            .jump_if_imm(queued, Cond::GE, max_queued as i32, decided);
        let most_objects = self.add(objects, queued);
        self.b
            .jump_if_imm(most_objects, Cond::GE, limits.max_objects, decided);
        self.store(self.globals.emits_early, 1);
        self.b.bind(decided);
    }
}
