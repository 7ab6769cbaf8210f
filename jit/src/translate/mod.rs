//! Translates one function to Cranelift's IR, in one pass over its bytecode.
//!
//! This file has the control flow: the prologue, labels, slow paths and exits. `dispatch` says what
//! each instruction becomes, and the other modules each serve one group of instructions.
//!
//! There is no unwinding. A check that fails branches to a cold block, which reports the fault and
//! the instruction's index to [`abi::trap`] and returns a failing status. Each caller tests the
//! status and does likewise, which builds the error's trace.

mod allocation;
mod calls;
mod chunks;
mod dispatch;
mod geometry;
mod inline;
mod memory;
mod peeling;
mod probes;
mod queue;
mod registers;
mod scalar;

use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, Value};
use cranelift_frontend::Variable;
use cranelift_module::FuncId as Symbol;
use hashbrown::{HashMap, HashSet};
use polyvm_vm::abi::{self, Trap, offsets};
use polyvm_vm::{Executable, FuncId, Function, Instr, Label, Program, Reg, Signature};
use smallvec::SmallVec;

use self::chunks::PendingInstances;
pub(crate) use self::inline::{Inlining, MAX_INLINE_DEPTH};
use crate::emitter::{Emitter, MEMORY, PARAMS, Parts, flatten, part_types};
use crate::invariants::{has_safepoint, plan_loops};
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

/// What the linker and the report must know of a unit's code.
#[derive(Default)]
pub(crate) struct Translation {
    /// The erased signatures of the functions that are called through their slots.
    pub indirect_signatures: HashSet<Signature>,
    pub has_inlined: bool,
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

/// A cold block that raises an error. It is filled in once the body has been translated.
struct TrapExit {
    block: Block,
    pc: usize,
    reason: Trap,
    /// The index and the length, for [`Trap::Index`].
    details: Option<[Value; 2]>,
}

/// Where an inlined function goes when it ends.
#[derive(Clone, Copy)]
struct InlineCaller {
    /// The caller's continuation, whose parameters are the result.
    returned: Block,
    /// The caller's exit for an error in the callee.
    failed: Block,
    /// The depth of inlining: 1 for a direct callee of the function being compiled.
    depth: u32,
}

/// The state of the translation of one function, with all that is inlined into it.
struct Translator<'a> {
    emit: Emitter<'a>,
    executable: &'a Executable,
    program: &'a Program,
    linkage: &'a Linkage,
    translation: Translation,
    inlining: Inlining<'a>,
    /// How much more may be inlined.
    inline_budget: usize,
    /// Whether the code being added is on a slow path.
    is_cold: bool,
    pending_instances: Option<PendingInstances>,
    current: Activation<'a>,
}

/// The function being translated: the one that is compiled, or one inlined into it.
struct Activation<'a> {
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
    /// Whether the collector can run here, so that references must be kept in the frame.
    needs_roots: bool,
    /// Registers known not to be null at this point.
    non_null: HashSet<Reg>,
}

impl<'a> Activation<'a> {
    fn new(function: &'a Function, entry_point: EntryPoint, caller: Option<InlineCaller>) -> Self {
        Self {
            function,
            entry_point,
            caller,
            pc: 0,
            variables: vec![SmallVec::new(); function.frame().words() as usize],
            labels: HashMap::new(),
            exits: Vec::new(),
            needs_roots: has_safepoint(function.code()),
            non_null: HashSet::new(),
        }
    }
}

/// Builds the IR of `unit`.
pub(crate) fn translate<'a>(
    emit: Emitter<'a>,
    executable: &'a Executable,
    linkage: &'a Linkage,
    unit: Unit,
    inlining: Inlining<'a>,
) -> Translation {
    let program = executable.program();
    let params = emit.params.clone();
    let mut translator = Translator {
        emit,
        executable,
        program,
        linkage,
        translation: Translation::default(),
        inlining,
        inline_budget: inline::BUDGET,
        is_cold: false,
        pending_instances: None,
        current: Activation::new(program.function(unit.func), unit.entry_point, None),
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
        let frame = self.emit.frame;
        let limit = self.emit.load_word(self.emit.context, offsets::STACK_LIMIT);
        let too_deep = self
            .emit
            .ins()
            .icmp(IntCC::UnsignedGreaterThan, frame, limit);
        self.trap_if(too_deep, Trap::Entry);

        // Inlining is bounded, so an inlined call cannot put off the next poll for long.
        if self.current.caller.is_none() {
            self.poll(Trap::Entry);
        }

        // The collector finds the frame's layout through the function in its first word.
        if self.current.needs_roots {
            let function = self.emit.address(self.current.function);
            self.emit.store(&[function], frame, 0);
        }

        // The registers after the parameters start as zero.
        let mut params = params.into_iter();
        for (offset, ty) in self.current.function.frame().iter() {
            let parts: Parts = flatten(&[ty])
                .map(|part| params.next().unwrap_or_else(|| self.emit.zero(part)))
                .collect();
            self.write(Reg(offset), &parts);
        }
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
                // Other paths join here, and they may not have made the same null checks.
                self.current.non_null.clear();
                reachable = true;
            }
            if reachable {
                translate(self, instr);
                reachable = instr.falls_through();
            }
        }
        reachable
    }

    /// Translates the instructions, peeling each loop that has a plan.
    fn body(&mut self) {
        let function = self.current.function;
        let mut reachable = self.current.entry_point == EntryPoint::Call;
        let mut next_pc = 0;
        for plan in plan_loops(self.program, function) {
            reachable = self.sequence(next_pc..plan.pcs.start, reachable, Self::instruction);
            reachable = self.peeled_loop(&plan, reachable);
            next_pc = plan.pcs.end;
        }
        self.sequence(next_pc..function.code().len(), reachable, Self::instruction);
    }

    /// Fills in every [`TrapExit`]. They share one call of [`abi::trap`], which keeps the code
    /// small.
    fn trap_exits(&mut self) {
        let fail = self.emit.cold_block();
        let params = [(); 4].map(|()| self.emit.builder.append_block_param(fail, I64));
        for exit in std::mem::take(&mut self.current.exits) {
            self.emit.builder.switch_to_block(exit.block);
            let pc = self.emit.int(exit.pc as i64);
            let reason = self.emit.int(exit.reason as i64);
            // A trap without details ignores these two, so any values will do.
            let [index, len] = exit.details.unwrap_or([pc, reason]);
            let args = [pc, reason, index, len].map(BlockArg::Value);
            self.emit.ins().jump(fail, &args);
        }

        self.emit.builder.switch_to_block(fail);
        let function = self.emit.address(self.current.function);
        let args = [&[function], &params[..]].concat();
        let status = self.emit.call_helper(abi::trap as *const (), &args);
        if let Some(InlineCaller { failed, .. }) = self.current.caller {
            self.emit.ins().jump(failed, &[]);
            return;
        }

        // The signature demands a result even on failure, though no caller looks at it.
        let mut returned = vec![status];
        if self.current.entry_point == EntryPoint::Call {
            for part in flatten(self.current.function.signature().result.as_slice()) {
                returned.push(self.emit.zero(part));
            }
        }
        self.emit.ins().return_(&returned);
    }

    /// Returns `result` from the current function, in the way that its caller expects.
    fn emit_return(&mut self, result: &[Value]) {
        let success = self.emit.ins().iconst(I32, 0);
        if let Some(InlineCaller { returned, .. }) = self.current.caller {
            let args: Vec<_> = result.iter().copied().map(BlockArg::Value).collect();
            self.emit.ins().jump(returned, &args);
        } else if self.current.entry_point == EntryPoint::Call {
            self.emit.ins().return_(&[&[success], result].concat());
        } else {
            self.emit.store(result, self.emit.frame, PARAMS);
            self.emit.ins().return_(&[success]);
        }
    }

    /// Calls a function of [`abi`]. On a slow path, the call preserves every machine register.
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

    /// A block that fails at the current instruction.
    fn trap_exit(&mut self, reason: Trap, details: Option<[Value; 2]>) -> Block {
        let block = self.emit.cold_block();
        self.current.exits.push(TrapExit {
            block,
            pc: self.current.pc,
            reason,
            details,
        });
        block
    }

    fn trap_if(&mut self, condition: Value, reason: Trap) {
        let exit = self.trap_exit(reason, None);
        self.emit.branch(condition, exit);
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
        let cold = self.emit.cold_block();
        let join = self.emit.builder.create_block();
        for &condition in conditions {
            self.emit.branch(condition, cold);
        }
        fast(self);
        self.emit.ins().jump(join, &[]);

        self.emit.enter(cold);
        let first_block = self.emit.builder.func.dfg.num_blocks();
        let was_cold = std::mem::replace(&mut self.is_cold, true);
        slow(self);
        self.is_cold = was_cold;

        // Coldness is not inherited, so each block that the slow path has made is marked too.
        for index in first_block..self.emit.builder.func.dfg.num_blocks() {
            let block = Block::from_u32(index as u32);
            self.emit.builder.set_cold_block(block);
        }
        self.emit.ins().jump(join, &[]);
        self.emit.enter(join);
    }

    /// Fails if the stop flag is set. The load is atomic, so Cranelift cannot merge it with
    /// another.
    fn poll(&mut self, reason: Trap) {
        let flag = self.emit.load_readonly(offsets::STOP_FLAG);
        let stopped = self.emit.ins().atomic_load(I8, MEMORY, flag);
        self.trap_if(stopped, reason);
    }
}
