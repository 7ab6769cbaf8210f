//! Registers, as SSA variables.
//!
//! References are also written through to the frame, where the collector finds them; objects never move, so they need
//! not be read back. Whatever is rare goes through the frame to the interpreter's own services.

use cranelift_codegen::ir::Value;
use polyvm_vm::abi::{self, Trap};
use polyvm_vm::{Args, Kind, Operand, Reg};

use super::Translator;
use crate::emitter::{Parts, WORD};

fn frame_offset(reg: Reg) -> i32 {
    reg.0 as i32 * WORD
}

impl Translator<'_> {
    pub(super) fn read(&mut self, reg: Reg) -> Parts {
        self.now.variables[reg.0 as usize]
            .iter()
            .map(|&variable| self.emit.builder.use_var(variable))
            .collect()
    }

    /// The value of a register that has one part.
    pub(super) fn get(&mut self, reg: Reg) -> Value {
        self.read(reg)[0]
    }

    pub(super) fn read_all(&mut self, args: Args) -> Vec<Value> {
        self.now
            .function
            .args(args)
            .flat_map(|arg| self.read(arg))
            .collect()
    }

    pub(super) fn write(&mut self, reg: Reg, parts: &[Value]) {
        self.define(reg, parts);
        if self.now.needs_roots
            && !parts.is_empty()
            && self.now.function.ty(reg).kind() == Kind::Ref
        {
            self.emit.store(parts, self.emit.frame, frame_offset(reg));
        }
    }

    pub(super) fn set(&mut self, reg: Reg, value: Value) {
        self.write(reg, &[value]);
    }

    fn define(&mut self, reg: Reg, parts: &[Value]) {
        self.now.non_null.remove(&reg);
        for (&variable, &part) in self.now.variables[reg.0 as usize].iter().zip(parts) {
            self.emit.builder.def_var(variable, part);
        }
    }

    /// Takes a register's value from the frame.
    pub(super) fn reload(&mut self, reg: Reg) {
        let parts = self.emit.load(
            &[self.now.function.ty(reg)],
            self.emit.frame,
            frame_offset(reg),
        );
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
    pub(super) fn service(&mut self) {
        let instr = &self.now.function.code()[self.now.pc];
        let mut output = Reg::NONE;
        instr.operands(|operand| match operand {
            Operand::Read(reg, _) => self.spill(reg),
            Operand::Args(args) => self.now.function.args(args).for_each(|arg| self.spill(arg)),
            Operand::Write(reg, _) => output = reg,
            _ => {}
        });
        let args = [
            self.emit.frame,
            self.emit.address(self.now.function),
            self.emit.address(instr),
        ];
        let status = self.call_helper(abi::service as *const (), &args);
        self.trap_if(status, Trap::Propagate);
        if output != Reg::NONE {
            self.reload(output);
        }
    }
}
