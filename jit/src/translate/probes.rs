//! Coverage probes, from which the report knows which functions have run as machine code.
//!
//! A probe is tested before it is set. An unconditional store would be shorter, but threads that
//! run the same code would then fight over its cache line.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I8;
use polyvm_vm::{FuncId, Program};

use super::{EntryPoint, Translation, Translator, Unit};
use crate::emitter::MEMORY;
use crate::report::{Logger, Probe};

impl Translator<'_> {
    /// Sets a new probe when control gets here, as a sign that `func` has run.
    pub(super) fn probe(&mut self, func: FuncId) {
        let probe = Probe::default();
        let flag = self.emit.address(probe.as_ptr());
        self.translation.probes.push((func, probe));

        let value = self.emit.ins().load(I8, MEMORY, flag, 0);
        let is_clear = self.emit.ins().icmp_imm_s(IntCC::Equal, value, 0);
        let set = |this: &mut Self| {
            let one = this.emit.ins().iconst(I8, 1);
            this.emit.ins().store(MEMORY, one, flag, 0);
        };
        self.with_slow_path(is_clear, set, |_| {});
    }

    /// Notes that `func` is inlined here. One that is known to be called shares the probe at the
    /// entry, which keeps probes out of hot loops.
    pub(super) fn probe_inlined(&mut self, func: FuncId) {
        let (root, entry_probe) = self.translation.probes[0].clone();
        if func == root || self.feedback.called.contains(&func) {
            self.translation.probes.push((func, entry_probe));
        } else {
            self.probe(func);
        }
    }
}

impl Translation {
    /// Hands the probes of `unit` to the log. That must be done before its code runs, since the log
    /// is what keeps them alive.
    pub fn log_probes(&self, program: &Program, unit: Unit, logger: &Logger) {
        for (func, probe) in &self.probes {
            logger.add_probe(program, *func, probe.clone());
        }
        if let EntryPoint::Osr(_) = unit.entry_point {
            logger.add_osr_probe(self.probes[0].1.clone());
        }
    }
}
