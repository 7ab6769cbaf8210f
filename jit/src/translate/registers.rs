//! The VM's registers, as SSA variables.
//!
//! A reference that is live across a safepoint is also written through to the frame, where the
//! collector finds it. Objects never move, so it need not be read back. Other values go to the
//! frame only as the inputs of a runtime service.

use cranelift_codegen::ir::Value;
use polyvm_vm::abi::{self, Trap};
use polyvm_vm::{Args, Reg, ValueKind};

use super::Translator;
use crate::analysis::{Interval, for_each_input};
use crate::emitter::{Parts, WORD};

fn frame_offset(reg: Reg) -> i32 {
    reg.0 as i32 * WORD
}

impl Translator<'_> {
    /// The parts of the value of `reg`.
    pub(super) fn read(&mut self, reg: Reg) -> Parts {
        self.current.variables[reg.0 as usize]
            .iter()
            .map(|&variable| self.emit.builder.use_var(variable))
            .collect()
    }

    /// The value of a register that has one part.
    pub(super) fn get(&mut self, reg: Reg) -> Value {
        self.read(reg)[0]
    }

    /// The values that `reg` can have as an input of the current instruction.
    pub(super) fn range(&self, reg: Reg) -> Interval {
        self.current.ranges.input(self.current.pc, reg)
    }

    /// The parts of all of `args`, in order.
    pub(super) fn read_all(&mut self, args: Args) -> Vec<Value> {
        self.current
            .function
            .args(args)
            .flat_map(|arg| self.read(arg))
            .collect()
    }

    /// Sets `reg` as the output of the current instruction, and its place in the frame if the
    /// collector needs that. For [`Reg::NONE`], `parts` is empty.
    pub(super) fn write(&mut self, reg: Reg, parts: &[Value]) {
        self.define(reg, parts);
        if !parts.is_empty() && self.is_root(self.current.pc + 1, reg) {
            self.emit.store(parts, self.emit.frame, frame_offset(reg));
        }
    }

    /// Sets a register that has one part.
    pub(super) fn set(&mut self, reg: Reg, value: Value) {
        self.write(reg, &[value]);
    }

    pub(super) fn is_reference(&self, reg: Reg) -> bool {
        self.current.function.ty(reg).kind() == ValueKind::Ref
    }

    /// Whether `reg` is a reference that is up to date in the frame when control gets to `pc`.
    fn is_root(&self, pc: usize, reg: Reg) -> bool {
        let roots = self.current.roots.as_ref();
        self.is_reference(reg) && roots.is_some_and(|roots| roots.is_needed(pc, reg))
    }

    /// Sets the variables of `reg`, and leaves the frame alone.
    pub(super) fn define(&mut self, reg: Reg, parts: &[Value]) {
        for (&variable, &part) in self.current.variables[reg.0 as usize].iter().zip(parts) {
            self.emit.builder.def_var(variable, part);
        }
    }

    /// Takes a register's value from the frame.
    pub(super) fn reload(&mut self, reg: Reg) {
        let parts = self.emit.load(
            &[self.current.function.ty(reg)],
            self.emit.frame,
            frame_offset(reg),
        );
        self.define(reg, &parts);
    }

    /// Puts a register's value in the frame.
    pub(super) fn spill(&mut self, reg: Reg) {
        let parts = self.read(reg);
        self.emit.store(&parts, self.emit.frame, frame_offset(reg));
    }

    /// Puts an input of the current instruction in the frame, unless it is there already.
    pub(super) fn spill_input(&mut self, reg: Reg) {
        if !self.is_root(self.current.pc, reg) {
            self.spill(reg);
        }
    }

    /// Runs the current instruction through [`abi::service`], which works on the frame: the inputs
    /// are spilled before the call, and the output is reloaded after it.
    pub(super) fn service(&mut self) {
        let instr = &self.current.function.code()[self.current.pc];
        for_each_input(self.current.function, instr, |reg| self.spill_input(reg));

        let args = [
            self.emit.frame,
            self.emit.address(self.current.function),
            self.emit.address(instr),
        ];
        let status = self.call_helper(abi::service as *const (), &args);
        self.trap_if(status, Trap::Propagate);
        if let Some(output) = instr.destination() {
            self.reload(output);
        }
    }
}
