//! Translates one function to Cranelift's IR.
//!
//! Registers become SSA variables. References are also written through to the frame, where the collector finds them;
//! objects never move, so they need not be read back. Whatever is rare goes to the interpreter's own services.

mod calls;
mod chunks;
mod dispatch;
mod geometry;
mod inline;
mod memory;
mod queue;
mod scalar;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, Value};
use cranelift_frontend::Variable;
use cranelift_module::FuncId as Symbol;
use hashbrown::{HashMap, HashSet};
use polyvm_vm::abi::{self, Trap, offsets};
use polyvm_vm::{Args, Executable, FuncId, Function, Instr, Kind, Label, Operand, Program, Reg, Signature};
use smallvec::SmallVec;

use self::chunks::Unsettled;
use crate::emitter::{Emitter, MEMORY, PARAMS, Parts, WORD, flatten, part_types};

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
    /// Whether the collector can run while this function does.
    needs_roots: bool,
    /// Registers known not to be null at this point.
    non_null: HashSet<Reg>,
}

impl<'a> Activation<'a> {
    fn new(function: &'a Function, start: Start, caller: Option<Caller>) -> Self {
        let (labels, exits, non_null) = Default::default();
        let variables = vec![SmallVec::new(); function.frame().words() as usize];
        let needs_roots = function.code().iter().any(may_collect);
        Self { function, start, caller, pc: 0, variables, labels, exits, needs_roots, non_null }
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
    let (now, indirect) = (Activation::new(program.function(func), start, None), HashSet::new());
    let (inline_budget, is_rare, unsettled) = (inline::BUDGET, false, None);
    let mut translator =
        Translator { emit, executable, program, linkage, indirect, inline_budget, is_rare, unsettled, now };
    let params = translator.emit.params.clone();
    translator.activation(params);
    translator.emit.finish();
    translator.indirect
}

fn may_collect(instr: &Instr) -> bool {
    use Instr::*;
    matches!(instr, Call { .. } | CallClosure { .. } | CallNative { .. } | RunNext { .. })
        || matches!(instr, NewRecord { .. } | NewArray { .. } | Extended { .. } | NewClosure { .. })
}

fn frame_offset(reg: Reg) -> i32 {
    reg.0 as i32 * WORD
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
            let variables = part_types(ty.kind()).iter().map(|&part| self.emit.builder.declare_var(part));
            self.now.variables[offset as usize] = variables.collect();
        }
        for target in self.now.function.code().iter().filter_map(|instr| instr.target()) {
            self.now.labels.entry(target).or_insert_with(|| self.emit.builder.create_block());
        }

        if let Start::Loop(head) = self.now.start {
            for (offset, _) in self.now.function.frame().iter() {
                self.reload(Reg(offset));
            }
            return self.jump(head);
        }
        let limit = self.emit.load_word(context, offsets::STACK_LIMIT);
        let too_deep = self.emit.ins().icmp(IntCC::UnsignedGreaterThan, frame, limit);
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
            let parts: Parts =
                flatten(&[ty]).map(|part| params.next().unwrap_or_else(|| self.emit.zero(part))).collect();
            self.write(Reg(offset), &parts);
        }
    }

    fn body(&mut self) {
        let mut reachable = self.now.start == Start::Call;
        for (pc, &instr) in self.now.function.code().iter().enumerate() {
            let label = self.now.labels.get(&Label(pc as u32)).copied();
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
                self.instruction(instr);
                reachable = instr.falls_through();
            }
        }
    }

    fn exits(&mut self) {
        let fail = self.emit.cold_block();
        let params = [(); 4].map(|()| self.emit.builder.append_block_param(fail, I64));
        for Exit { block, pc, why, details } in std::mem::take(&mut self.now.exits) {
            self.emit.builder.switch_to_block(block);
            let [pc, why] = [pc as i64, why as i64].map(|value| self.emit.int(value));
            let [a, b] = details.unwrap_or([pc, why]);
            self.emit.ins().jump(fail, &[pc, why, a, b].map(BlockArg::Value));
        }
        self.emit.builder.switch_to_block(fail);
        let function = self.emit.address(self.now.function);
        let status = self.emit.call_helper(abi::trap as *const (), &[&[function], &params[..]].concat());
        if let Some(Caller { failed, .. }) = self.now.caller {
            self.emit.ins().jump(failed, &[]);
            return;
        }
        let mut returned = vec![status];
        if self.now.start == Start::Call {
            returned.extend(flatten(self.now.function.signature().result.as_slice()).map(|part| self.emit.zero(part)));
        }
        self.emit.ins().return_(&returned);
    }

    fn finish(&mut self, result: &[Value]) {
        let done = self.emit.ins().iconst(I32, 0);
        if let Some(Caller { returned, .. }) = self.now.caller {
            self.emit.ins().jump(returned, &result.iter().copied().map(BlockArg::Value).collect::<Vec<_>>());
        } else if self.now.start == Start::Call {
            self.emit.ins().return_(&[&[done], result].concat());
        } else {
            self.emit.store(result, self.emit.frame, PARAMS);
            self.emit.ins().return_(&[done]);
        }
    }

    fn read(&mut self, reg: Reg) -> Parts {
        self.now.variables[reg.0 as usize].iter().map(|&variable| self.emit.builder.use_var(variable)).collect()
    }

    /// The value of a register that has one part.
    fn get(&mut self, reg: Reg) -> Value {
        self.read(reg)[0]
    }

    fn read_all(&mut self, args: Args) -> Vec<Value> {
        self.now.function.args(args).flat_map(|arg| self.read(arg)).collect()
    }

    fn write(&mut self, reg: Reg, parts: &[Value]) {
        self.define(reg, parts);
        if self.now.needs_roots && !parts.is_empty() && self.now.function.ty(reg).kind() == Kind::Ref {
            self.emit.store(parts, self.emit.frame, frame_offset(reg));
        }
    }

    fn set(&mut self, reg: Reg, value: Value) {
        self.write(reg, &[value]);
    }

    fn define(&mut self, reg: Reg, parts: &[Value]) {
        self.now.non_null.remove(&reg);
        for (&variable, &part) in self.now.variables[reg.0 as usize].iter().zip(parts) {
            self.emit.builder.def_var(variable, part);
        }
    }

    /// Takes a register's value from the frame.
    fn reload(&mut self, reg: Reg) {
        let parts = self.emit.load(&[self.now.function.ty(reg)], self.emit.frame, frame_offset(reg));
        self.define(reg, &parts);
    }

    /// Puts a register's value in the frame, unless it is always there.
    fn spill(&mut self, reg: Reg) {
        if !(self.now.needs_roots && self.now.function.ty(reg).kind() == Kind::Ref) {
            let parts = self.read(reg);
            self.emit.store(&parts, self.emit.frame, frame_offset(reg));
        }
    }

    /// Has the interpreter's service run the current instruction.
    fn service(&mut self) {
        let instr = &self.now.function.code()[self.now.pc];
        let mut output = Reg::NONE;
        instr.operands(|operand| match operand {
            Operand::Read(reg, _) => self.spill(reg),
            Operand::Args(args) => self.now.function.args(args).for_each(|arg| self.spill(arg)),
            Operand::Write(reg, _) => output = reg,
            _ => {}
        });
        let args = [self.emit.frame, self.emit.address(self.now.function), self.emit.address(instr)];
        let status = self.call_helper(abi::service as *const (), &args);
        self.trap_if(status, Trap::Propagate);
        if output != Reg::NONE {
            self.reload(output);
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
        self.now.exits.push(Exit { block, pc: self.now.pc, why, details });
        block
    }

    fn trap_if(&mut self, condition: Value, why: Trap) {
        let exit = self.exit(why, None);
        self.emit.branch(condition, exit);
    }

    /// Does `rare` out of line if `condition` holds, and otherwise `usual`.
    fn unless(&mut self, condition: Value, rare: impl FnOnce(&mut Self), usual: impl FnOnce(&mut Self)) {
        let (cold, join) = (self.emit.cold_block(), self.emit.builder.create_block());
        self.emit.branch(condition, cold);
        usual(self);
        self.emit.ins().jump(join, &[]);
        self.emit.enter(cold);
        let first_block = self.emit.builder.func.dfg.num_blocks();
        let was_rare = std::mem::replace(&mut self.is_rare, true);
        rare(self);
        self.is_rare = was_rare;
        for index in first_block..self.emit.builder.func.dfg.num_blocks() {
            self.emit.builder.set_cold_block(Block::from_u32(index as u32));
        }
        self.emit.ins().jump(join, &[]);
        self.emit.enter(join);
    }

    fn poll(&mut self, why: Trap) {
        let flag = self.emit.address(self.executable.control().flag());
        let stopped = self.emit.ins().atomic_load(I8, MEMORY, flag);
        self.trap_if(stopped, why);
    }
}
