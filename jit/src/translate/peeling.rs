//! Loop peeling: translates a loop twice, to carry out its [`LoopPlan`].
//!
//! The first iteration is translated in full. Then come guards, which test once what the later
//! iterations rely on, and then a copy of the loop without the hoisted loads and checks. For
//! `for i in 0..=n { sum += cells[i + 1] }` that gives:
//!
//! ```text
//! head:    j = i + 1, check for overflow, null and bounds; sum += cells[j]
//!          if i >= n goto done
//! guards:  data = cells.data
//!          unless j + (n - i) < cells.len goto retry
//! fast:    while i < n { i += 1; sum += data[i + 1] }
//!          goto done
//! retry:   i += 1; goto head
//! done:
//! ```
//!
//! A guard that fails raises no error. The next iteration is simply a first one again, with all its
//! checks, so every error comes where the interpreter would raise it.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use hashbrown::HashMap;
use polyvm_vm::abi::{Trap, offsets};
use polyvm_vm::{Instr, Label};

use super::Translator;
use crate::emitter::Parts;
use crate::invariants::{LoopBounds, LoopPlan, Treatment, ValueSource};

/// An induction variable that starts below this cannot overflow in fewer iterations than this.
const INDUCTION_LIMIT: i64 = 1 << 62;

/// The address and the number of an array's elements, loaded once before the loop.
#[derive(Clone, Copy)]
struct ArrayView {
    data: Value,
    len: Value,
}

/// The values that the later iterations take from the first.
#[derive(Default)]
struct Hoisted {
    /// Results, by the index of their instruction. Once the guards are emitted, the entry for an
    /// induction variable is its distance from the counter.
    results: HashMap<usize, Parts>,
    arrays: HashMap<ValueSource, ArrayView>,
}

impl Translator<'_> {
    /// Translates the loop of `plan`. Returns whether control can fall through past it.
    pub(super) fn peeled_loop(&mut self, plan: &LoopPlan, reachable: bool) -> bool {
        let back_edge = self.current.function.code()[plan.pcs.end - 1];
        let done = self.emit.builder.create_block();
        let mut hoisted = Hoisted::default();
        if !self.first_iteration(plan, &mut hoisted, reachable) {
            return false;
        }

        // A result is missing only if its instruction is dead code. The loop then stays as it is.
        let planned_results = plan.treatments.iter().filter(|treatment| {
            matches!(treatment, Treatment::Invariant(_) | Treatment::Induction(_))
        });
        if hoisted.results.len() < planned_results.count() {
            self.instruction(back_edge);
            return back_edge.falls_through();
        }

        let retry = self.emit.builder.create_block();
        if let Instr::ForNext { counter, last, .. } = back_edge {
            let counter = self.get(counter);
            let last = self.get(last);
            let is_over = self
                .emit
                .ins()
                .icmp(IntCC::SignedGreaterThanOrEqual, counter, last);
            self.emit.branch(is_over, done);
        }
        self.guards(plan, &mut hoisted, retry);
        match plan.bounds {
            Some(bounds) if plan.is_unrolled => self.unrolled_loop(plan, bounds, &hoisted, retry),
            _ => self.later_iterations(plan, &hoisted, done),
        }

        self.emit.enter(retry);
        self.instruction(back_edge);
        if back_edge.falls_through() {
            self.emit.ins().jump(done, &[]);
            self.emit.enter(done);
        }
        back_edge.falls_through()
    }

    /// Translates the body in full, and notes the results that are to be reused. Returns whether
    /// control can reach the back edge, which is left to the caller.
    fn first_iteration(&mut self, plan: &LoopPlan, hoisted: &mut Hoisted, reachable: bool) -> bool {
        let mut reaches_back_edge = false;
        self.sequence(plan.pcs.clone(), reachable, |this, instr| {
            let pc = this.current.pc;
            let Some(&treatment) = plan.treatments.get(pc - plan.pcs.start) else {
                reaches_back_edge = true;
                return;
            };
            this.instruction(instr);
            if let Treatment::Invariant(dst) | Treatment::Induction(dst) = treatment {
                hoisted.results.insert(pc, this.read(dst));
            }
        });
        reaches_back_edge
    }

    fn first_value(&mut self, hoisted: &Hoisted, source: ValueSource) -> Value {
        match source {
            ValueSource::Register(reg) => self.get(reg),
            ValueSource::Result(pc) => hoisted.results[&pc][0],
        }
    }

    /// Completes `hoisted`, and goes to `retry` if the later iterations cannot rely on it.
    fn guards(&mut self, plan: &LoopPlan, hoisted: &mut Hoisted, retry: Block) {
        let zero = self.emit.int(0);
        let limit = self.emit.int(INDUCTION_LIMIT);

        // A loop without bounds has no induction variables, so its count does not matter.
        let [counter, last] = match plan.bounds {
            Some(LoopBounds { counter, last }) => [self.get(counter), self.get(last)],
            None => [zero; 2],
        };
        let remaining = self.emit.ins().isub(last, counter);
        self.guard(remaining, IntCC::UnsignedLessThan, limit, retry);

        for (pc, &treatment) in plan.pcs.clone().zip(&plan.treatments) {
            let Treatment::ArrayAccess {
                array,
                induction_index,
            } = treatment
            else {
                continue;
            };
            let cell = self.first_value(hoisted, array);
            let ArrayView { len, .. } = *hoisted.arrays.entry(array).or_insert_with(|| {
                // The first iteration may have skipped the access, and its null check with it.
                self.guard(cell, IntCC::NotEqual, zero, retry);
                let data = self.emit.load_word(cell, offsets::ARRAY_DATA);
                let len = self.emit.load_word(cell, offsets::ARRAY_LEN);
                // An old version's elements are not all at `data`.
                let readable = self.emit.load_word(cell, offsets::ARRAY_READABLE);
                self.guard(readable, IntCC::Equal, len, retry);
                ArrayView { data, len }
            });

            // A store must not need a copy on write, which would move the elements.
            if let Instr::SetElement { .. } = self.current.function.code()[pc] {
                let writable = self.emit.load_word(cell, offsets::ARRAY_WRITABLE);
                self.guard(writable, IntCC::Equal, len, retry);
            }

            // Bounds-check elimination. The first index was in range, so if the last is too, then
            // so is every one between.
            if let Some(index) = induction_index {
                let first_index = self.first_value(hoisted, index);
                let last_index = self.emit.ins().iadd(first_index, remaining);
                self.guard(last_index, IntCC::UnsignedLessThan, len, retry);
            }
        }

        // Each induction variable becomes the counter plus a constant, with no overflow check. This
        // comes last because it replaces the first values, which the guards above need.
        for (pc, treatment) in plan.pcs.clone().zip(&plan.treatments) {
            if let Treatment::Induction(_) = treatment {
                let first = hoisted.results[&pc][0];
                self.guard(first, IntCC::SignedLessThan, limit, retry);
                let distance = self.emit.ins().isub(first, counter);
                hoisted.results.insert(pc, Parts::from_slice(&[distance]));
            }
        }
    }

    /// Translates the second copy of the loop. When its counter runs out, it goes to `done`.
    fn later_iterations(&mut self, plan: &LoopPlan, hoisted: &Hoisted, done: Block) {
        let code = &self.current.function.code()[plan.pcs.clone()];

        // Every label gets a new block. For a label outside the loop that is a loop exit, which is
        // paired with the block that it leads to.
        let mut labels = HashMap::new();
        let mut loop_exits = Vec::new();
        for target in code.iter().filter_map(|instr| instr.target()) {
            labels.entry(target).or_insert_with(|| {
                let block = self.emit.builder.create_block();
                if !plan.pcs.contains(&(target.0 as usize)) {
                    loop_exits.push((block, self.current.labels[&target]));
                }
                block
            });
        }
        let outer_labels = std::mem::replace(&mut self.current.labels, labels);

        // The first iteration's back edge leads into this copy.
        if let Some(&Instr::ForNext { counter, .. }) = code.last() {
            let count = self.get(counter);
            let count = self.emit.ins().iadd_imm_s(count, 1);
            self.set(counter, count);
        }
        self.poll(Trap::Stopped);
        self.jump(Label(plan.pcs.start as u32));

        let falls_through = self.sequence(plan.pcs.clone(), false, |this, instr| {
            this.later_instruction(plan, hoisted, instr);
        });
        if falls_through {
            let block = self.emit.builder.create_block();
            self.emit.ins().jump(block, &[]);
            loop_exits.push((block, done));
        }

        self.current.labels = outer_labels;
        for (block, target) in loop_exits {
            self.emit.enter(block);
            self.emit.ins().jump(target, &[]);
        }
    }

    /// Translates the later iterations two at a time. When fewer remain, it goes to `retry`.
    fn unrolled_loop(
        &mut self,
        plan: &LoopPlan,
        bounds: LoopBounds,
        hoisted: &Hoisted,
        retry: Block,
    ) {
        self.translation.passes.pair_divisions = true;
        let back_edge = plan.pcs.end - 1;
        // This cannot overflow, as the counter is below it.
        let last = self.get(bounds.last);
        let last_but_one = self.emit.ins().iadd_imm_s(last, -1);
        let head = self.emit.builder.create_block();
        self.emit.ins().jump(head, &[]);

        self.emit.builder.switch_to_block(head);
        let count = self.get(bounds.counter);
        self.guard(count, IntCC::SignedLessThan, last_but_one, retry);
        self.poll(Trap::Stopped);
        for step in [1, 2] {
            let count = self.emit.ins().iadd_imm_s(count, step);
            self.set(bounds.counter, count);
            for pc in plan.pcs.start..back_edge {
                self.current.pc = pc;
                self.later_instruction(plan, hoisted, self.current.function.code()[pc]);
            }
        }
        self.current.pc = back_edge;
        self.emit.ins().jump(head, &[]);
    }

    /// Translates `instr` for the later iterations, as its treatment says.
    fn later_instruction(&mut self, plan: &LoopPlan, hoisted: &Hoisted, instr: Instr) {
        let pc = self.current.pc;
        match plan.treatments.get(pc - plan.pcs.start) {
            Some(&Treatment::Invariant(dst)) => self.write(dst, &hoisted.results[&pc]),
            Some(&Treatment::Induction(dst)) => {
                let bounds = plan.bounds.expect("induction variables need a counter");
                let count = self.get(bounds.counter);
                let sum = self.emit.ins().iadd(count, hoisted.results[&pc][0]);
                self.set(dst, sum);
            }
            Some(&Treatment::ArrayAccess {
                array,
                induction_index,
            }) => {
                let needs_check = induction_index.is_none();
                self.hoisted_access(instr, hoisted.arrays[&array], needs_check);
            }
            // The back edge has no treatment.
            Some(Treatment::Unchanged) | None => self.instruction(instr),
        }
    }

    /// Translates a `GetElement` or a `SetElement` of an array that the guards have looked at.
    fn hoisted_access(&mut self, instr: Instr, array: ArrayView, needs_check: bool) {
        let (Instr::GetElement {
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
        }) = instr
        else {
            unreachable!("{} is not an array access", instr.name());
        };
        let index = self.get(index);
        if needs_check {
            self.check_bounds(index, array.len);
        }

        let address = self.element_address(array.data, index, words);
        if let Instr::GetElement { .. } = instr {
            self.load(element, address, 0);
        } else {
            self.store(element, address, 0);
        }
    }
}
