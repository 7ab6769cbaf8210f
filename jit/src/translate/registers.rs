//! The VM's registers, as SSA variables.
//!
//! In a function with a safepoint, references are also written through to the frame, where the
//! collector finds them. Objects never move, so they need not be read back. Other values go to the
//! frame only as the inputs of a runtime service.

use cranelift_codegen::ir::Value;
use polyvm_vm::abi::{self, Trap};
use polyvm_vm::{Args, Operand, Reg, ValueKind};

use super::Translator;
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

    /// The parts of all of `args`, in order.
    pub(super) fn read_all(&mut self, args: Args) -> Vec<Value> {
        self.current
            .function
            .args(args)
            .flat_map(|arg| self.read(arg))
            .collect()
    }

    /// Sets `reg`, and its place in the frame if the collector needs that. For [`Reg::NONE`],
    /// `parts` is empty.
    pub(super) fn write(&mut self, reg: Reg, parts: &[Value]) {
        self.define(reg, parts);
        if !parts.is_empty() && self.is_root(reg) {
            self.emit.store(parts, self.emit.frame, frame_offset(reg));
        }
    }

    /// Sets a register that has one part.
    pub(super) fn set(&mut self, reg: Reg, value: Value) {
        self.write(reg, &[value]);
    }

    /// Whether `reg` is a reference that is kept up to date in the frame.
    fn is_root(&self, reg: Reg) -> bool {
        self.current.needs_roots && self.current.function.ty(reg).kind() == ValueKind::Ref
    }

    /// Sets the variables of `reg`, and leaves the frame alone.
    fn define(&mut self, reg: Reg, parts: &[Value]) {
        self.current.non_null.remove(&reg);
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

    /// Puts a register's value in the frame, unless it is always there.
    fn spill(&mut self, reg: Reg) {
        if !self.is_root(reg) {
            let parts = self.read(reg);
            self.emit.store(&parts, self.emit.frame, frame_offset(reg));
        }
    }

    /// Runs the current instruction through [`abi::service`], which works on the frame: the inputs
    /// are spilled before the call, and the output is reloaded after it.
    pub(super) fn service(&mut self) {
        let instr = &self.current.function.code()[self.current.pc];
        instr.operands(|operand| match operand {
            Operand::Read(reg, _) | Operand::Update(reg, _) => self.spill(reg),
            Operand::Args(args) => {
                for arg in self.current.function.args(args) {
                    self.spill(arg);
                }
            }
            _ => {}
        });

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
