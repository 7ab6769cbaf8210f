//! The ways out of a function: returns and errors.
//!
//! There is no unwinding. A check that fails branches to a cold block, which reports the fault and
//! the instruction's index to [`abi::trap`] and returns a failing status. Each caller tests the
//! status and does likewise, which builds the error's trace.

use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, Value};
use polyvm_vm::abi::{self, Trap, offsets};

use super::{EntryPoint, InlineCaller, Translator};
use crate::emitter::{MEMORY, PARAMS, flatten};

/// A cold block that raises an error. It is filled in once the body has been translated.
pub(super) struct TrapExit {
    block: Block,
    pc: usize,
    reason: Trap,
    /// The index and the length, for [`Trap::Index`].
    details: Option<[Value; 2]>,
}

impl Translator<'_> {
    /// Fills in every [`TrapExit`]. They share one call of [`abi::trap`], which keeps the code
    /// small.
    pub(super) fn trap_exits(&mut self) {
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
    pub(super) fn emit_return(&mut self, result: &[Value]) {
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

    /// A block that fails at the current instruction.
    pub(super) fn trap_exit(&mut self, reason: Trap, details: Option<[Value; 2]>) -> Block {
        let block = self.emit.cold_block();
        self.current.exits.push(TrapExit {
            block,
            pc: self.current.pc,
            reason,
            details,
        });
        block
    }

    pub(super) fn trap_if(&mut self, condition: Value, reason: Trap) {
        let exit = self.trap_exit(reason, None);
        self.emit.branch(condition, exit);
    }

    /// Fails if the stop flag is set. The load is atomic, so Cranelift cannot merge it with
    /// another.
    pub(super) fn poll(&mut self, reason: Trap) {
        let flag = self.emit.load_readonly(offsets::STOP_FLAG);
        let stopped = self.emit.ins().atomic_load(I8, MEMORY, flag);
        self.trap_if(stopped, reason);
    }
}
