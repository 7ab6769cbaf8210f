//! Translates a loop twice: a first pass in full, and later passes that leave out what its [`Plan`] allows.
//!
//! Between the two stand the tests that the later passes rely on. If one fails, the next pass is a first one again, so
//! every error comes where the interpreter would have it.

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use hashbrown::HashMap;
use polyvm_vm::abi::{Trap, offsets};
use polyvm_vm::{Instr, Kind, Label};

use super::Translator;
use crate::emitter::Parts;
use crate::invariants::{Plan, Source, Step};

/// A rising number below this cannot overflow in fewer passes than this.
const SAFE_LIMIT: i64 = 1 << 62;

#[derive(Clone, Copy)]
struct View {
    data: Value,
    len: Value,
}

/// What the later passes take from the first.
#[derive(Default)]
struct Known {
    /// By index: the result of a fixed instruction, or how far that of a rising one is from the counter.
    results: HashMap<usize, Parts>,
    views: HashMap<Source, View>,
}

impl Translator<'_> {
    /// Says whether control can run on past the loop.
    pub(super) fn peeled_loop(&mut self, plan: &Plan, reachable: bool) -> bool {
        let (head, tail, mut known) = (plan.pcs.start, plan.pcs.end - 1, Known::default());
        let (done, mut goes_round) = (self.emit.builder.create_block(), false);
        self.sequence(plan.pcs.clone(), reachable, |this, instr| {
            let Some(step) = plan.steps.get(this.now.pc - head) else {
                return goes_round = true;
            };
            this.instruction(instr);
            if let &(Step::Fixed(dst) | Step::Rising(dst)) = step {
                known.results.insert(this.now.pc, this.read(dst));
            }
        });
        let back = self.now.function.code()[tail];
        let results = plan
            .steps
            .iter()
            .filter(|step| matches!(step, Step::Fixed(_) | Step::Rising(_)))
            .count();
        // Only dead code leads to the end of a pass without running all that always runs.
        if !goes_round || known.results.len() < results {
            if goes_round {
                self.instruction(back);
            }
            return goes_round && back.falls_through();
        }

        let again = self.emit.builder.create_block();
        if let Instr::ForNext { counter, last, .. } = back {
            let (counter, last) = (self.get(counter), self.get(last));
            let is_over = self
                .emit
                .ins()
                .icmp(IntCC::SignedGreaterThanOrEqual, counter, last);
            self.emit.branch(is_over, done);
        }
        self.prepare(plan, &mut known, again);
        self.later_passes(plan, &known, done);
        self.emit.enter(again);
        self.instruction(back);
        if back.falls_through() {
            self.emit.ins().jump(done, &[]);
            self.emit.enter(done);
        }
        self.now.non_null.clear();
        back.falls_through()
    }

    fn source(&mut self, known: &Known, source: Source) -> Value {
        match source {
            Source::Register(reg) => self.get(reg),
            Source::Result(pc) => known.results[&pc][0],
        }
    }

    fn require(&mut self, (a, test, b): (Value, IntCC, Value), otherwise: Block) {
        let fails = self.emit.ins().icmp(test.complement(), a, b);
        self.emit.branch(fails, otherwise);
    }

    /// Completes `known`, and goes to `again` if the later passes cannot rely on it.
    fn prepare(&mut self, plan: &Plan, known: &mut Known, again: Block) {
        let (zero, limit) = (self.emit.int(0), self.emit.int(SAFE_LIMIT));
        let [counter, last] = plan.count.map_or([zero; 2], |(counter, last)| {
            [counter, last].map(|reg| self.get(reg))
        });
        let passes = self.emit.ins().isub(last, counter);
        self.require((passes, IntCC::UnsignedLessThan, limit), again);

        for (pc, &step) in plan.pcs.clone().zip(&plan.steps) {
            let Step::Access {
                array,
                rising_index,
            } = step
            else {
                continue;
            };
            let cell = self.source(known, array);
            let View { len, .. } = *known.views.entry(array).or_insert_with(|| {
                self.require((cell, IntCC::NotEqual, zero), again);
                let [data, len] = [offsets::ARRAY_DATA, offsets::ARRAY_LEN]
                    .map(|at| self.emit.load_word(cell, at));
                View { data, len }
            });
            if let Instr::SetElement { .. } = self.now.function.code()[pc] {
                let writable = self.emit.load_word(cell, offsets::ARRAY_WRITABLE);
                self.require((writable, IntCC::Equal, len), again);
            }
            if let Some(index) = rising_index {
                let first = self.source(known, index);
                let last = self.emit.ins().iadd(first, passes);
                self.require((last, IntCC::UnsignedLessThan, len), again);
            }
        }
        for (pc, _) in plan
            .pcs
            .clone()
            .zip(&plan.steps)
            .filter(|(_, step)| matches!(step, Step::Rising(_)))
        {
            let first = known.results[&pc][0];
            self.require((first, IntCC::SignedLessThan, limit), again);
            let distance = self.emit.ins().isub(first, counter);
            known.results.insert(pc, Parts::from_slice(&[distance]));
        }
    }

    /// Runs the rest of the loop. If it ends by its counter, that is at `done`.
    fn later_passes(&mut self, plan: &Plan, known: &Known, done: Block) {
        let (head, tail, code) = (plan.pcs.start, plan.pcs.end - 1, self.now.function.code());
        // Every jump gets a new block: its place in this copy, or a way out.
        let (mut labels, mut ways_out) = (HashMap::new(), Vec::new());
        for target in code[plan.pcs.clone()]
            .iter()
            .filter_map(|instr| instr.target())
        {
            labels.entry(target).or_insert_with(|| {
                let block = self.emit.builder.create_block();
                if !plan.pcs.contains(&(target.0 as usize)) {
                    ways_out.push((block, self.now.labels[&target]));
                }
                block
            });
        }
        let outer_labels = std::mem::replace(&mut self.now.labels, labels);
        let needs_roots = self.now.needs_roots;
        self.now.needs_roots &= plan.may_collect;

        if let Instr::ForNext { counter, .. } = code[tail] {
            let count = self.get(counter);
            let count = self.emit.ins().iadd_imm_s(count, 1);
            self.set(counter, count);
        }
        self.poll(Trap::Stopped);
        self.jump(Label(head as u32));
        let runs_on = self.sequence(plan.pcs.clone(), false, |this, instr| {
            this.later_step(plan, known, instr);
        });
        if runs_on {
            let block = self.emit.builder.create_block();
            self.emit.ins().jump(block, &[]);
            ways_out.push((block, done));
        }

        (self.now.labels, self.now.needs_roots) = (outer_labels, needs_roots);
        for (block, target) in ways_out {
            self.emit.enter(block);
            for &reg in plan.written.iter().filter(|_| !plan.may_collect) {
                if self.now.function.ty(reg).kind() == Kind::Ref {
                    let object = self.get(reg);
                    self.set(reg, object);
                }
            }
            self.emit.ins().jump(target, &[]);
        }
    }

    fn later_step(&mut self, plan: &Plan, known: &Known, instr: Instr) {
        let pc = self.now.pc;
        match (plan.steps.get(pc - plan.pcs.start), instr, plan.count) {
            (Some(&Step::Fixed(dst)), ..) => self.write(dst, &known.results[&pc]),
            (Some(&Step::Rising(dst)), _, Some((counter, _))) => {
                let count = self.get(counter);
                let sum = self.emit.ins().iadd(count, known.results[&pc][0]);
                self.set(dst, sum);
            }
            (
                Some(&Step::Access {
                    array,
                    rising_index,
                }),
                Instr::GetElement {
                    dst: element,
                    index,
                    words,
                    ..
                }
                | Instr::SetElement {
                    src: element,
                    index,
                    words,
                    ..
                },
                _,
            ) => {
                let (View { data, len }, index) = (known.views[&array], self.get(index));
                if rising_index.is_none() {
                    self.check_index(index, len);
                }
                let place = self.indexed(data, index, words);
                match instr {
                    Instr::GetElement { .. } => self.load(element, place, 0),
                    _ => self.store(element, place, 0),
                }
            }
            _ => self.instruction(instr),
        }
    }
}
