//! Translates one function to Cranelift's IR, in one pass over its bytecode.
//!
//! This file has the control flow: the prologue, labels and slow paths. `exits` has the ways out of
//! a function, `dispatch` says what each instruction becomes, and the other modules each serve one
//! group of instructions.

mod allocation;
mod calls;
mod chunks;
mod dispatch;
mod exits;
mod geometry;
mod inline;
mod memory;
mod peeling;
mod probes;
mod queue;
mod registers;
mod scalar;
mod sine;
mod text;

use std::ops::Range;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable;
use cranelift_module::FuncId as Symbol;
use hashbrown::{HashMap, HashSet};
use polyvm_vm::abi::{Trap, offsets};
use polyvm_vm::{Executable, FuncId, Function, Instr, Label, Program, Reg, Signature};
use smallvec::SmallVec;

use self::chunks::PendingInstances;
use self::exits::TrapExit;
use crate::analysis::{InlinePlan, Interval, Ranges, Roots, Safepoints};
use crate::emitter::{Emitter, Parts, flatten, part_types};
use crate::feedback::Feedback;
use crate::invariants::plan_loops;
use crate::passes::Passes;
use crate::report::Probe;

/// How the code is entered.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum EntryPoint {
    /// By a call, with its arguments in machine registers.
    Call,
    /// By on-stack replacement: from the interpreter at the head of a loop, with every register in
    /// the frame.
    Osr(Label),
}

/// A compilation unit: a function, with one way into it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Unit {
    pub func: FuncId,
    pub entry_point: EntryPoint,
}

impl Unit {
    /// The unit that calls of `func` run.
    pub fn body(func: FuncId) -> Self {
        Self {
            func,
            entry_point: EntryPoint::Call,
        }
    }
}

/// What the later stages must know of a unit's code.
#[derive(Default)]
pub(crate) struct Translation {
    /// The erased signatures of the functions that are called through their slots.
    pub indirect_signatures: HashSet<Signature>,
    pub passes: Passes,
    /// Each probe, with a function that has run if it is set. The first is at the unit's entry.
    probes: Vec<(FuncId, Probe)>,
}

/// What new code can call directly.
pub(crate) struct Linkage {
    /// Functions that are compiled or being compiled.
    pub bodies: HashMap<FuncId, Symbol>,
    /// The trampoline through which slow paths call their helpers.
    pub preserve_all: Symbol,
}

/// Where an inlined function goes when it ends.
#[derive(Clone, Copy)]
struct InlineCaller {
    /// The caller's continuation, whose parameters are the result.
    returned: Block,
    /// The caller's exit for an error in the callee.
    failed: Block,
}

/// The state of the translation of one function, with all that is inlined into it.
struct Translator<'a> {
    emit: Emitter<'a>,
    executable: &'a Executable,
    program: &'a Program,
    linkage: &'a Linkage,
    translation: Translation,
    feedback: &'a Feedback,
    safepoints: Safepoints<'a>,
    /// Whether the code being added is on a slow path.
    is_cold: bool,
    pending_instances: Option<PendingInstances>,
    current: Activation<'a>,
}

/// The function being translated: the one that is compiled, or one inlined into it.
struct Activation<'a> {
    func: FuncId,
    function: &'a Function,
    entry_point: EntryPoint,
    /// Present if the function is being inlined.
    caller: Option<InlineCaller>,
    /// The index of the instruction being translated.
    pc: usize,
    /// The variables of each register, by its offset.
    variables: Vec<SmallVec<[Variable; 4]>>,
    labels: HashMap<Label, Block>,
    exits: Vec<TrapExit>,
    inline_plan: &'a InlinePlan,
    /// Whether each instruction seldom runs.
    cold_instructions: Vec<bool>,
    ranges: Ranges,
    /// Present if the collector can run here.
    roots: Option<Roots>,
}

impl<'a> Activation<'a> {
    /// Analyses `unit`. `arguments` has the ranges of its parameters, if they are known.
    fn new(
        program: &'a Program,
        unit: Unit,
        inline_plan: &'a InlinePlan,
        arguments: &[Interval],
        feedback: &Feedback,
        safepoints: &mut Safepoints<'_>,
    ) -> Self {
        let function = program.function(unit.func);
        Self {
            func: unit.func,
            function,
            entry_point: unit.entry_point,
            caller: None,
            pc: 0,
            variables: vec![SmallVec::new(); function.frame().words() as usize],
            labels: HashMap::new(),
            exits: Vec::new(),
            inline_plan,
            cold_instructions: feedback.cold_instructions(program, unit.func),
            ranges: Ranges::of(function, arguments),
            roots: Roots::of(function, safepoints),
        }
    }
}

/// Builds the IR of `unit`.
pub(crate) fn translate<'a>(
    emit: Emitter<'a>,
    executable: &'a Executable,
    linkage: &'a Linkage,
    unit: Unit,
    inline_plan: &'a InlinePlan,
    feedback: &'a Feedback,
) -> Translation {
    let program = executable.program();
    let params = emit.params.clone();
    let mut safepoints = Safepoints::new(program);
    let current = Activation::new(program, unit, inline_plan, &[], feedback, &mut safepoints);
    let mut translator = Translator {
        emit,
        executable,
        program,
        linkage,
        translation: Translation::default(),
        feedback,
        safepoints,
        is_cold: false,
        pending_instances: None,
        current,
    };
    translator.probe(unit.func);
    translator.translate_activation(params);
    translator.emit.finish();
    translator.translation
}

impl Translator<'_> {
    /// Translates all of the current function, whose arguments have the parts `params`.
    fn translate_activation(&mut self, params: Vec<Value>) {
        self.declare_variables_and_labels();
        match self.current.entry_point {
            EntryPoint::Call => self.call_prologue(params),
            EntryPoint::Osr(head) => self.osr_prologue(head),
        }
        self.body();
        self.trap_exits();
    }

    fn declare_variables_and_labels(&mut self) {
        let function = self.current.function;
        for (offset, ty) in function.frame().iter() {
            for &part in part_types(ty.kind()) {
                let variable = self.emit.builder.declare_var(part);
                self.current.variables[offset as usize].push(variable);
            }
        }
        for target in function.code().iter().filter_map(|instr| instr.target()) {
            self.current
                .labels
                .entry(target)
                .or_insert_with(|| self.emit.builder.create_block());
        }
    }

    /// Takes over a frame from the interpreter. Whatever cannot be reached from `head` is dead
    /// code.
    fn osr_prologue(&mut self, head: Label) {
        for (offset, _) in self.current.function.frame().iter() {
            self.reload(Reg(offset));
        }
        self.jump(head);
    }

    /// Makes the checks of every call, and gives each register its first value.
    fn call_prologue(&mut self, params: Vec<Value>) {
        // Inlining is bounded, so an inlined call cannot put off the next poll for long.
        if self.current.caller.is_none() {
            self.check_depth(&params);
            self.poll(Trap::Entry);
        }

        // The collector finds the frame's layout through the function in its first word.
        let may_collect = self.current.roots.is_some();
        if may_collect {
            let function = self.emit.address(self.current.function);
            self.emit.store(&[function], self.emit.frame, 0);
        }

        // The registers after the parameters start as zero.
        let mut params = params.into_iter();
        for (offset, ty) in self.current.function.frame().iter() {
            let reg = Reg(offset);
            let parts: Parts = flatten(&[ty])
                .map(|part| params.next().unwrap_or_else(|| self.emit.zero(part)))
                .collect();
            self.define(reg, &parts);
            // The collector looks at every reference's place, so none may keep what it held before.
            if may_collect && self.is_reference(reg) {
                self.spill(reg);
            }
        }
    }

    fn check_depth(&mut self, params: &[Value]) {
        if !self.current.inline_plan.calls.is_empty() {
            return self.check_depth_of_inlined_calls(params);
        }
        let frame = self.emit.frame;
        let limit = self.emit.load_word(self.emit.context, offsets::STACK_LIMIT);
        let too_deep = self
            .emit
            .ins()
            .icmp(IntCC::UnsignedGreaterThan, frame, limit);
        self.trap_if(too_deep, Trap::Entry);
    }

    /// Translates the reachable instructions at `pcs`, each by `translate`. `reachable` says
    /// whether control falls through into the first, and the result whether it falls through past
    /// the last.
    fn sequence(
        &mut self,
        pcs: Range<usize>,
        mut reachable: bool,
        mut translate: impl FnMut(&mut Self, Instr),
    ) -> bool {
        for pc in pcs {
            let instr = self.current.function.code()[pc];
            let label = self.current.labels.get(&Label(pc as u32)).copied();
            if label.is_some() || !self.can_defer_commit(instr) {
                self.commit_instances();
            }
            self.current.pc = pc;
            if let Some(block) = label {
                if reachable {
                    self.emit.ins().jump(block, &[]);
                }
                self.emit.builder.switch_to_block(block);
                reachable = true;
            }
            if !reachable {
                continue;
            }
            reachable = instr.falls_through();
            if self.current.cold_instructions[pc] {
                self.out_of_line(|this| translate(this, instr));
            } else {
                translate(self, instr);
            }
        }
        reachable
    }

    /// Marks the current block as cold, and those that `emit` makes. Coldness is not inherited, so
    /// Cranelift must be told of each.
    fn out_of_line(&mut self, emit: impl FnOnce(&mut Self)) {
        let current = self.emit.builder.current_block();
        let first_new = self.emit.builder.func.dfg.num_blocks();
        emit(self);
        let new = first_new..self.emit.builder.func.dfg.num_blocks();
        let new = new.map(|index| Block::from_u32(index as u32));
        for block in new.chain(current) {
            self.emit.builder.set_cold_block(block);
        }
    }

    /// Translates the instructions, peeling each loop that has a plan.
    fn body(&mut self) {
        let function = self.current.function;
        let mut reachable = self.current.entry_point == EntryPoint::Call;
        let mut next_pc = 0;
        for plan in plan_loops(self.program, function, self.current.inline_plan) {
            reachable = self.sequence(next_pc..plan.pcs.start, reachable, Self::instruction);
            reachable = self.peeled_loop(&plan, reachable);
            next_pc = plan.pcs.end;
        }
        self.sequence(next_pc..function.code().len(), reachable, Self::instruction);
    }

    /// Calls a helper of the ABI. On a slow path, the call preserves every machine register.
    fn call_helper(&mut self, helper: *const (), args: &[Value]) -> Value {
        if self.is_cold {
            self.emit.call_cold(self.linkage.preserve_all, helper, args)
        } else {
            self.emit.call_helper(helper, args)
        }
    }

    fn jump(&mut self, target: Label) {
        self.emit.ins().jump(self.current.labels[&target], &[]);
    }

    /// Goes to `otherwise` unless `a test b`.
    fn guard(&mut self, a: Value, test: IntCC, b: Value, otherwise: Block) {
        let fails = self.emit.ins().icmp(test.complement(), a, b);
        self.emit.branch(fails, otherwise);
    }

    /// Runs `slow`, out of line, if `condition` holds, and otherwise `fast`.
    fn with_slow_path(
        &mut self,
        condition: Value,
        slow: impl FnOnce(&mut Self),
        fast: impl FnOnce(&mut Self),
    ) {
        self.with_slow_path_if_any(&[condition], slow, fast);
    }

    /// Runs `slow`, out of line, if any of `conditions` holds, and otherwise `fast`.
    fn with_slow_path_if_any(
        &mut self,
        conditions: &[Value],
        slow: impl FnOnce(&mut Self),
        fast: impl FnOnce(&mut Self),
    ) {
        self.with_fallback(slow, |this, cold| {
            for &condition in conditions {
                this.emit.branch(condition, cold);
            }
            fast(this);
        });
    }

    /// Runs `fast`, which may give up part of the way by branching to the block that it is given.
    /// That runs `slow`, out of line.
    fn with_fallback(&mut self, slow: impl FnOnce(&mut Self), fast: impl FnOnce(&mut Self, Block)) {
        let cold = self.emit.cold_block();
        let join = self.emit.builder.create_block();
        fast(self, cold);
        self.emit.ins().jump(join, &[]);

        self.slow_path(cold, slow);
        self.emit.ins().jump(join, &[]);
        self.emit.enter(join);
    }

    /// Enters the block `cold`, and adds the code of `slow` there.
    fn slow_path(&mut self, cold: Block, slow: impl FnOnce(&mut Self)) {
        self.emit.enter(cold);
        let was_cold = std::mem::replace(&mut self.is_cold, true);
        self.out_of_line(slow);
        self.is_cold = was_cold;
    }
}
