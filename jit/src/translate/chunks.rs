//! The chunks that pass between a machine and its host: instances out, and random numbers in.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use polyvm_vm::abi::{self, CHUNK_SLACK, Trap, offsets};
use polyvm_vm::{Instance, Instr, Reg};

use super::Translator;
use crate::emitter::MEMORY;

const INSTANCE_BYTES: i32 = size_of::<Instance>() as i32;

/// Instances that are in the chunk, but that the context has not been told of. A run of them shares one test for room.
#[derive(Clone, Copy)]
pub(super) struct Unsettled {
    first: Value,
    count: i32,
}

/// Whether `instr` neither leaves the straight line nor lets anything look at the chunk.
pub(super) fn may_stay_unsettled(instr: Instr) -> bool {
    use Instr::*;
    matches!(
        instr,
        Emit { .. }
            | Transform { .. }
            | Compose { .. }
            | MapColor { .. }
            | LoadColor { .. }
            | Move { .. }
    )
}

impl Translator<'_> {
    pub(super) fn emit_instance(&mut self, tag: u32, transform: Reg, color: Reg) {
        let fresh = || Unsettled {
            first: self.emit.load_word(self.emit.context, offsets::CHUNK_NEXT),
            count: 0,
        };
        let Unsettled { first, count } = self.unsettled.unwrap_or_else(fresh);
        let at = count * INSTANCE_BYTES;
        self.store(transform, first, at + offsets::INSTANCE_TRANSFORM);
        self.store(color, first, at + offsets::INSTANCE_COLOR);
        let tag = self.emit.int(tag.into());
        self.emit
            .ins()
            .istore32(MEMORY, tag, first, at + offsets::INSTANCE_TAG);
        self.unsettled = Some(Unsettled {
            first,
            count: count + 1,
        });
        if count + 1 == CHUNK_SLACK as i32 {
            self.settle();
        }
    }

    /// Brings the context up to date with the chunk, and hands that over if it is full.
    pub(super) fn settle(&mut self) {
        let Some(Unsettled { first, count }) = self.unsettled.take() else {
            return;
        };
        let context = self.emit.context;
        let next = self
            .emit
            .ins()
            .iadd_imm_s(first, i64::from(count * INSTANCE_BYTES));
        self.emit.store(&[next], context, offsets::CHUNK_NEXT);
        let end = self.emit.load_word(context, offsets::CHUNK_END);
        let is_full = self
            .emit
            .ins()
            .icmp(IntCC::UnsignedGreaterThanOrEqual, next, end);
        let flush = |this: &mut Self| {
            let status = this.call_helper(abi::flush_chunk as *const (), &[]);
            this.trap_if(status, Trap::Propagate);
        };
        self.unless(is_full, flush, |_| {});
    }

    pub(super) fn draw(&mut self, dst: Reg) {
        let context = self.emit.context;
        let [next, end] =
            [offsets::DRAW_NEXT, offsets::DRAW_END].map(|at| self.emit.load_word(context, at));
        let is_empty = self.emit.ins().icmp(IntCC::Equal, next, end);
        self.unless(is_empty, Self::service, |this| {
            let bits = this.emit.ins().uload32(MEMORY, next, 0);
            this.set(dst, bits);
            let next = this.emit.ins().iadd_imm_s(next, size_of::<u32>() as i64);
            this.emit.store(&[next], context, offsets::DRAW_NEXT);
        });
    }
}
