//! Builds bytecode: pools, registers, labels, and the instruction sequences that every language
//! needs.
//!
//! Registers are allocated like a stack. [`Builder::mark`] notes which are in use, and
//! [`Builder::release`] frees all that have been taken since. A register has one type for the whole
//! function, so a free one is reused only for that type.
//!
//! A jump may name a label that is not bound yet. [`Builder::end`] backpatches every jump.

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_vm::{
    Args, Cond, FuncId, Function, Global, Instr, Label, Native, Program, Reg, Signature, Span, Ty,
};
use smallvec::SmallVec;

use super::{DebugInfo, Scope};

/// The output of a front end, which has not been verified yet.
pub struct Compiled {
    pub program: Program,
    pub debug: DebugInfo,
}

/// A function under construction.
#[derive(Clone)]
struct OpenFunction {
    id: FuncId,
    /// Where each label has been bound. Until the function ends, jumps hold indices into this.
    labels: SmallVec<[Option<u32>; 16]>,
    /// The registers that are taken, in the order in which they were.
    in_use: SmallVec<[Reg; 16]>,
    free: SmallVec<[Reg; 16]>,
    /// The builder's span and scope from before this function, to restore when it ends.
    outer_span: Span,
    outer_scope: Scope,
}

/// The registers that were in use at some point. See [`Builder::release`].
#[derive(Clone, Copy)]
pub(crate) struct Mark(usize);

/// A program under construction.
#[derive(Clone, Default)]
pub(crate) struct Builder {
    pub program: Program,
    /// The source of the instructions being added.
    pub span: Span,
    /// What a debugger can see from them.
    pub scope: Scope,
    pub is_debugging: bool,
    /// The bodies that [`Self::begin`] has replaced, oldest first.
    pub replaced: Vec<(FuncId, Function)>,
    /// The functions under construction. One may be begun in the middle of another, so this is a
    /// stack.
    open: Vec<OpenFunction>,
    /// The index of each string in the program's pool.
    texts: HashMap<Arc<str>, u32>,
    pub(super) debug: DebugInfo,
}

impl Builder {
    pub fn new(is_debugging: bool) -> Self {
        Self {
            is_debugging,
            ..Self::default()
        }
    }

    pub fn finish(self) -> Compiled {
        Compiled {
            program: self.program,
            debug: self.debug,
        }
    }

    /// Like [`Self::finish`], but leaves the builder able to go on once it has its program back.
    pub fn lend(&mut self) -> Compiled {
        Compiled {
            program: std::mem::take(&mut self.program),
            debug: self.debug.clone(),
        }
    }

    /// Adds a function, whose body is to be built later.
    pub fn declare(
        &mut self,
        name: impl Into<String>,
        params: Vec<Ty>,
        result: Option<Ty>,
    ) -> FuncId {
        self.program
            .add_function(Function::new(name, Signature { params, result }))
    }

    /// Starts the body of `id`, in place of any that it has, and returns its parameters.
    pub fn begin(&mut self, id: FuncId) -> Vec<Reg> {
        let function = &mut self.program.functions[id.index()];
        if !function.code().is_empty() {
            let blank = Function::new(function.name.clone(), function.signature().clone());
            self.replaced.push((id, std::mem::replace(function, blank)));
        }
        self.open.push(OpenFunction {
            id,
            labels: SmallVec::new(),
            in_use: SmallVec::new(),
            free: SmallVec::new(),
            outer_span: self.span,
            outer_scope: std::mem::take(&mut self.scope),
        });
        function.params()
    }

    /// Ends the function begun last. If it has a result, its code must return that on every path.
    pub fn end(&mut self) {
        let (function, OpenFunction { labels, .. }) = self.current();
        let end = Label(function.code().len() as u32);
        let mut reaches_end = function
            .code()
            .last()
            .is_none_or(|last| last.falls_through());
        for target in function.code_mut().iter_mut().filter_map(Instr::target_mut) {
            *target = Label(labels[target.0 as usize].expect("every label that is used is bound"));
            reaches_end |= *target == end;
        }

        match (reaches_end, function.signature().result) {
            (false, _) => {}
            (true, None) => self.emit(Instr::ReturnNothing),
            // Only dead code leads here, but the verifier cannot know that.
            (true, Some(_)) => self.fail("the function ended without a result"),
        }

        let ended = self.open.pop().expect("a function is open");
        self.span = ended.outer_span;
        self.scope = ended.outer_scope;
    }

    /// Turns each call in tail position into a `TailCall`. The function `id` must have been ended.
    pub fn use_tail_calls(&mut self, id: FuncId) {
        let code = self.program.functions[id.index()].code_mut();
        for pc in 0..code.len() {
            let Instr::Call {
                dst: Reg::NONE,
                func,
                args,
            } = code[pc]
            else {
                continue;
            };

            // A `Jump` only goes forwards, so following jumps comes to an end.
            let mut next = code[pc + 1];
            while let Instr::Jump { target } = next {
                next = code[target.0 as usize];
            }
            if next == Instr::ReturnNothing {
                code[pc] = Instr::TailCall { func, args };
            }
        }
    }

    fn current(&mut self) -> (&mut Function, &mut OpenFunction) {
        let open = self.open.last_mut().expect("a function is open");
        (&mut self.program.functions[open.id.index()], open)
    }

    pub(super) fn function(&mut self) -> &mut Function {
        self.current().0
    }

    fn open(&mut self) -> &mut OpenFunction {
        self.current().1
    }

    pub fn ty(&self, reg: Reg) -> Ty {
        self.program
            .function(self.open.last().expect("a function is open").id)
            .ty(reg)
    }

    pub fn emit(&mut self, instr: Instr) {
        let span = self.span;
        self.function().push(instr, span);
    }

    /// Allocates a register. It may still hold an earlier value.
    pub fn register(&mut self, ty: Ty) -> Reg {
        let (function, OpenFunction { in_use, free, .. }) = self.current();
        let reused = free
            .iter()
            .rposition(|&reg| function.ty(reg) == ty)
            .map(|at| free.swap_remove(at));
        let reg = reused.unwrap_or_else(|| function.add_register(ty));
        in_use.push(reg);
        reg
    }

    pub fn mark(&mut self) -> Mark {
        Mark(self.open().in_use.len())
    }

    /// Frees every register taken since `mark`.
    pub fn release(&mut self, mark: Mark) {
        let OpenFunction { in_use, free, .. } = self.open();
        while in_use.len() > mark.0 {
            free.push(in_use.pop().expect("it is not empty"));
        }
    }

    /// Allocates a register, emits the instruction that `make` builds to fill it, and returns it.
    pub fn compute(&mut self, ty: Ty, make: impl FnOnce(Reg) -> Instr) -> Reg {
        let dst = self.register(ty);
        self.emit(make(dst));
        dst
    }

    pub fn int(&mut self, value: i64) -> Reg {
        self.compute(Ty::Int, |dst| Instr::LoadInt { dst, value })
    }

    pub fn float(&mut self, value: f64) -> Reg {
        self.compute(Ty::Float, |dst| Instr::LoadFloat { dst, value })
    }

    pub fn null(&mut self, ty: Ty) -> Reg {
        self.compute(ty, |dst| Instr::LoadNull { dst })
    }

    pub fn assign(&mut self, dst: Reg, src: Reg) {
        if dst != src {
            self.emit(Instr::Move {
                dst,
                src,
                words: self.ty(src).words(),
            });
        }
    }

    /// A new register with the value of `src`.
    pub fn copy(&mut self, src: Reg) -> Reg {
        let dst = self.register(self.ty(src));
        self.assign(dst, src);
        dst
    }

    pub fn add_imm(&mut self, a: Reg, value: i32) -> Reg {
        self.compute(Ty::Int, |dst| Instr::AddImm { dst, a, value })
    }

    /// Adds a global to the program.
    pub fn global(&mut self, ty: Ty) -> Global {
        Global(self.program.globals.push(ty))
    }

    pub fn get_global(&mut self, global: Global) -> Reg {
        let ty = self
            .program
            .globals
            .get(global.0)
            .expect("a global of this program");
        self.compute(ty, |dst| Instr::GetGlobal {
            dst,
            global,
            words: ty.words(),
        })
    }

    pub fn set_global(&mut self, global: Global, src: Reg) {
        self.emit(Instr::SetGlobal {
            global,
            src,
            words: self.ty(src).words(),
        });
    }

    /// The index of `text` in the program's pool of strings, to which it is added if need be.
    pub fn text_index(&mut self, text: &str) -> u32 {
        *self
            .texts
            .entry(text.into())
            .or_insert_with_key(|text| push_index(&mut self.program.texts, text.clone()))
    }

    /// Emits an error at run time.
    pub fn fail(&mut self, message: &str) {
        let message = self.text_index(message);
        self.emit(Instr::Fail { message });
    }

    /// A new label, to be bound later.
    pub fn label(&mut self) -> Label {
        let labels = &mut self.open().labels;
        labels.push(None);
        Label(labels.len() as u32 - 1)
    }

    /// Makes `label` stand for the next instruction.
    pub fn bind(&mut self, label: Label) {
        let (function, OpenFunction { labels, .. }) = self.current();
        labels[label.0 as usize] = Some(function.code().len() as u32);
    }

    /// A label bound here.
    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.bind(label);
        label
    }

    pub fn is_bound(&mut self, label: Label) -> bool {
        self.open().labels[label.0 as usize].is_some()
    }

    /// Goes to `target`. A jump backwards is a `Loop`, where the VM polls its stop flag and may
    /// enter machine code.
    pub fn jump(&mut self, target: Label) {
        let is_behind = self.is_bound(target);
        self.emit(if is_behind {
            Instr::Loop { target }
        } else {
            Instr::Jump { target }
        });
    }

    /// Goes forwards to `target` if `a cond b`, which are both integers or both floats.
    pub fn jump_if(&mut self, a: Reg, cond: Cond, b: Reg, target: Label) {
        self.emit(match self.ty(a) {
            Ty::Float => Instr::JumpIfFloat { a, cond, b, target },
            _ => Instr::JumpIfInt { a, cond, b, target },
        });
    }

    /// Goes forwards to `target` if `a cond value`, which are integers.
    pub fn jump_if_imm(&mut self, a: Reg, cond: Cond, value: i32, target: Label) {
        self.emit(Instr::JumpIfImm {
            a,
            cond,
            value,
            target,
        });
    }

    /// Starts a loop whose counter runs from `first` to the value of `last`. It always makes one
    /// pass.
    pub fn begin_count(&mut self, first: i64, last: Reg) -> CountedLoop {
        CountedLoop {
            counter: self.int(first),
            last,
            head: self.here(),
        }
    }

    /// Ends the body of a loop that [`Self::begin_count`] started.
    pub fn end_count(&mut self, open_loop: CountedLoop) {
        self.emit(Instr::ForNext {
            counter: open_loop.counter,
            last: open_loop.last,
            target: open_loop.head,
        });
    }

    /// Adds a list of argument registers to the open function.
    pub fn args(&mut self, regs: &[Reg]) -> Args {
        self.function().add_args(regs)
    }

    fn destination(&mut self, result: Option<Ty>) -> Reg {
        result.map_or(Reg::NONE, |ty| self.register(ty))
    }

    /// Calls `func`. Returns the register with the result, or `Reg::NONE`.
    pub fn call(&mut self, func: FuncId, args: &[Reg]) -> Reg {
        let result = self.program.function(func).signature().result;
        let dst = self.destination(result);
        let args = self.args(args);
        self.emit(Instr::Call { dst, func, args });
        dst
    }

    /// Calls `native`. Returns the register with the result, or `Reg::NONE`.
    pub fn call_native(&mut self, native: &'static Native, args: &[Reg]) -> Reg {
        let dst = self.destination(native.result().map(Ty::from));
        let args = self.args(args);
        let native = self.native_index(native);
        self.emit(Instr::CallNative { dst, native, args });
        dst
    }

    /// The index of `native` in the program's table, to which it is added if need be.
    pub fn native_index(&mut self, native: &'static Native) -> u32 {
        let natives = &mut self.program.natives;
        let known = natives
            .iter()
            .position(|&known| std::ptr::eq(known, native));
        match known {
            Some(index) => index as u32,
            None => push_index(natives, native),
        }
    }

    pub fn new_record(&mut self, ty: Ty, fields: &[Reg]) -> Reg {
        let fields = self.args(fields);
        self.compute(ty, |dst| Instr::NewRecord { dst, fields })
    }
}

/// A loop that has been begun and not yet ended.
#[derive(Clone, Copy)]
#[must_use]
pub(crate) struct CountedLoop {
    pub counter: Reg,
    last: Reg,
    head: Label,
}

/// Adds `entry` to `pool` and returns its index.
pub(crate) fn push_index<T>(pool: &mut Vec<T>, entry: T) -> u32 {
    pool.push(entry);
    pool.len() as u32 - 1
}
