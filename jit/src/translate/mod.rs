//! Translates one function to Cranelift's IR: here, its control flow and its ways out.

mod allocation;
mod calls;
mod chunks;
mod dispatch;
mod geometry;
mod inline;
mod loops;
mod memory;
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

use self::chunks::Unsettled;
use crate::emitter::{Emitter, MEMORY, PARAMS, Parts, flatten, part_types};
use crate::invariants::may_collect;

/// How the code is entered.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Start {
    /// By a call, with its arguments in machine registers.
    Call,
    /// From the interpreter at the head of a loop, with every register in the frame.
    Loop(Label),
}

/// What new code can call directly.
pub(crate) struct Linkage {
    /// Functions that are compiled or being compiled.
    pub bodies: HashMap<FuncId, Symbol>,
    pub preserver: Symbol,
}

/// A way out on failure, whose block is filled in at the end.
struct Exit {
    block: Block,
    pc: usize,
    why: Trap,
    details: Option<[Value; 2]>,
}

/// Where an inlined function goes when it ends.
#[derive(Clone, Copy)]
struct Caller {
    /// Takes the result.
    returned: Block,
    failed: Block,
    /// How many inlined functions this is inside.
    depth: u32,
}

struct Translator<'a> {
    emit: Emitter<'a>,
    executable: &'a Executable,
    program: &'a Program,
    linkage: &'a Linkage,
    indirect: HashSet<Signature>,
    /// How much more may be inlined.
    inline_budget: usize,
    /// Whether the code being added is off the usual path.
    is_rare: bool,
    unsettled: Option<Unsettled>,
    now: Activation<'a>,
}

/// The function being translated: the one that is compiled, or one inlined into it.
struct Activation<'a> {
    function: &'a Function,
    start: Start,
    caller: Option<Caller>,
    pc: usize,
    /// The variables of each register, by its offset.
    variables: Vec<SmallVec<[Variable; 4]>>,
    labels: HashMap<Label, Block>,
    exits: Vec<Exit>,
    /// Whether the collector can run here, so that references must be in the frame.
    needs_roots: bool,
    /// Registers known not to be null at this point.
    non_null: HashSet<Reg>,
}

impl<'a> Activation<'a> {
    fn new(function: &'a Function, start: Start, caller: Option<Caller>) -> Self {
        let (labels, exits, non_null) = Default::default();
        let variables = vec![SmallVec::new(); function.frame().words() as usize];
        let needs_roots = function.code().iter().any(may_collect);
        Self {
            function,
            start,
            caller,
            pc: 0,
            variables,
            labels,
            exits,
            needs_roots,
            non_null,
        }
    }
}

/// Builds `func`. Returns the shapes of function that it calls through their slots.
pub(crate) fn translate<'a>(
    emit: Emitter<'a>,
    executable: &'a Executable,
    linkage: &'a Linkage,
    func: FuncId,
    start: Start,
) -> HashSet<Signature> {
    let program = executable.program();
    let (now, indirect) = (
        Activation::new(program.function(func), start, None),
        HashSet::new(),
    );
    let (inline_budget, is_rare, unsettled) = (inline::BUDGET, false, None);
    let mut translator = Translator {
        emit,
        executable,
        program,
        linkage,
        indirect,
        inline_budget,
        is_rare,
        unsettled,
        now,
    };
    let params = translator.emit.params.clone();
    translator.activation(params);
    translator.emit.finish();
    translator.indirect
}

impl Translator<'_> {
    fn activation(&mut self, params: Vec<Value>) {
        self.prologue(params);
        self.body();
        self.exits();
    }

    fn prologue(&mut self, params: Vec<Value>) {
        let (context, frame) = (self.emit.context, self.emit.frame);
        for (offset, ty) in self.now.function.frame().iter() {
            let variables = part_types(ty.kind())
                .iter()
                .map(|&part| self.emit.builder.declare_var(part));
            self.now.variables[offset as usize] = variables.collect();
        }
        for target in self
            .now
            .function
            .code()
            .iter()
            .filter_map(|instr| instr.target())
        {
            self.now
                .labels
                .entry(target)
                .or_insert_with(|| self.emit.builder.create_block());
        }

        if let Start::Loop(head) = self.now.start {
            for (offset, _) in self.now.function.frame().iter() {
                self.reload(Reg(offset));
            }
            return self.jump(head);
        }
        let limit = self.emit.load_word(context, offsets::STACK_LIMIT);
        let too_deep = self
            .emit
            .ins()
            .icmp(IntCC::UnsignedGreaterThan, frame, limit);
        self.trap_if(too_deep, Trap::Entry);
        if self.now.caller.is_none() {
            self.poll(Trap::Entry);
        }
        if self.now.needs_roots {
            let function = self.emit.address(self.now.function);
            self.emit.store(&[function], frame, 0);
        }
        let mut params = params.into_iter();
        for (offset, ty) in self.now.function.frame().iter() {
            let parts: Parts = flatten(&[ty])
                .map(|part| params.next().unwrap_or_else(|| self.emit.zero(part)))
                .collect();
            self.write(Reg(offset), &parts);
        }
    }

    /// Translates the instructions at `pcs`, each by `translate`. Says whether control can run on past the last.
    fn sequence(
        &mut self,
        pcs: Range<usize>,
        mut reachable: bool,
        mut translate: impl FnMut(&mut Self, Instr),
    ) -> bool {
        for pc in pcs {
            let (instr, label) = (
                self.now.function.code()[pc],
                self.now.labels.get(&Label(pc as u32)).copied(),
            );
            if label.is_some() || !chunks::may_stay_unsettled(instr) {
                self.settle();
            }
            self.now.pc = pc;
            if let Some(block) = label {
                if reachable {
                    self.emit.ins().jump(block, &[]);
                }
                self.emit.builder.switch_to_block(block);
                self.now.non_null.clear();
                reachable = true;
            }
            if reachable {
                translate(self, instr);
                reachable = instr.falls_through();
            }
        }
        reachable
    }

    fn body(&mut self) {
        let (mut reachable, mut done) = (self.now.start == Start::Call, 0);
        for plan in crate::invariants::plans(self.program, self.now.function) {
            reachable = self.sequence(done..plan.pcs.start, reachable, Self::instruction);
            reachable = self.peeled_loop(&plan, reachable);
            done = plan.pcs.end;
        }
        self.sequence(
            done..self.now.function.code().len(),
            reachable,
            Self::instruction,
        );
    }

    fn exits(&mut self) {
        let fail = self.emit.cold_block();
        let params = [(); 4].map(|()| self.emit.builder.append_block_param(fail, I64));
        for Exit {
            block,
            pc,
            why,
            details,
        } in std::mem::take(&mut self.now.exits)
        {
            self.emit.builder.switch_to_block(block);
            let [pc, why] = [pc as i64, why as i64].map(|value| self.emit.int(value));
            let [a, b] = details.unwrap_or([pc, why]);
            self.emit
                .ins()
                .jump(fail, &[pc, why, a, b].map(BlockArg::Value));
        }
        self.emit.builder.switch_to_block(fail);
        let function = self.emit.address(self.now.function);
        let status = self
            .emit
            .call_helper(abi::trap as *const (), &[&[function], &params[..]].concat());
        if let Some(Caller { failed, .. }) = self.now.caller {
            self.emit.ins().jump(failed, &[]);
            return;
        }
        let mut returned = vec![status];
        if self.now.start == Start::Call {
            returned.extend(
                flatten(self.now.function.signature().result.as_slice())
                    .map(|part| self.emit.zero(part)),
            );
        }
        self.emit.ins().return_(&returned);
    }

    fn finish(&mut self, result: &[Value]) {
        let done = self.emit.ins().iconst(I32, 0);
        if let Some(Caller { returned, .. }) = self.now.caller {
            self.emit.ins().jump(
                returned,
                &result
                    .iter()
                    .copied()
                    .map(BlockArg::Value)
                    .collect::<Vec<_>>(),
            );
        } else if self.now.start == Start::Call {
            self.emit.ins().return_(&[&[done], result].concat());
        } else {
            self.emit.store(result, self.emit.frame, PARAMS);
            self.emit.ins().return_(&[done]);
        }
    }

    fn call_helper(&mut self, helper: *const (), args: &[Value]) -> Value {
        match self.is_rare {
            true => self.emit.call_rarely(self.linkage.preserver, helper, args),
            false => self.emit.call_helper(helper, args),
        }
    }

    fn jump(&mut self, target: Label) {
        self.emit.ins().jump(self.now.labels[&target], &[]);
    }

    fn exit(&mut self, why: Trap, details: Option<[Value; 2]>) -> Block {
        let block = self.emit.cold_block();
        self.now.exits.push(Exit {
            block,
            pc: self.now.pc,
            why,
            details,
        });
        block
    }

    fn trap_if(&mut self, condition: Value, why: Trap) {
        let exit = self.exit(why, None);
        self.emit.branch(condition, exit);
    }

    /// Does `rare` out of line if `condition` holds, and otherwise `usual`.
    fn unless(
        &mut self,
        condition: Value,
        rare: impl FnOnce(&mut Self),
        usual: impl FnOnce(&mut Self),
    ) {
        self.unless_any(&[condition], rare, usual);
    }

    fn unless_any(
        &mut self,
        conditions: &[Value],
        rare: impl FnOnce(&mut Self),
        usual: impl FnOnce(&mut Self),
    ) {
        let (cold, join) = (self.emit.cold_block(), self.emit.builder.create_block());
        conditions
            .iter()
            .for_each(|&condition| self.emit.branch(condition, cold));
        usual(self);
        self.emit.ins().jump(join, &[]);
        self.emit.enter(cold);
        let first_block = self.emit.builder.func.dfg.num_blocks();
        let was_rare = std::mem::replace(&mut self.is_rare, true);
        rare(self);
        self.is_rare = was_rare;
        for index in first_block..self.emit.builder.func.dfg.num_blocks() {
            self.emit
                .builder
                .set_cold_block(Block::from_u32(index as u32));
        }
        self.emit.ins().jump(join, &[]);
        self.emit.enter(join);
    }

    fn poll(&mut self, why: Trap) {
        let flag = self.emit.load_fixed(offsets::STOP_FLAG);
        let stopped = self.emit.ins().atomic_load(I8, MEMORY, flag);
        self.trap_if(stopped, why);
    }
}
