//! `Emit` and `Draw`, which work on the buffers (chunks) between a machine and its host.
//!
//! A run of `Emit`s stores its instances one after another, and then commits them: it advances the
//! chunk's cursor and tests for a full chunk only once. The chunk has [`CHUNK_SLACK`] places past
//! its end for such a run to overflow into.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use polyvm_vm::abi::{self, CHUNK_SLACK, Trap, offsets};
use polyvm_vm::{Effects, Instance, Instr, Reg, ValueKind};

use super::Translator;
use crate::emitter::MEMORY;

const INSTANCE_BYTES: i32 = size_of::<Instance>() as i32;

/// Instances that have been stored in the chunk, but not yet committed.
#[derive(Clone, Copy)]
pub(super) struct PendingInstances {
    /// The address of the first.
    first: Value,
    count: i32,
}

impl Translator<'_> {
    /// Whether instances may stay pending across `instr`.
    pub(super) fn can_defer_commit(&self, instr: Instr) -> bool {
        if let Instr::Emit { .. } = instr {
            return true;
        }
        // An instruction with any effect might leave the straight line or look at the chunk.
        if instr.effects() != Effects::PURE {
            return false;
        }
        // Deferring is of use only across what prepares the next instance.
        let kind = instr
            .destination()
            .map(|dst| self.current.function.ty(dst).kind());
        matches!(instr, Instr::Move { .. })
            || matches!(kind, Some(ValueKind::Affine | ValueKind::Color))
    }

    pub(super) fn emit_instance(&mut self, tag: u32, transform: Reg, color: Reg) {
        let fresh = || PendingInstances {
            first: self.emit.load_word(self.emit.context, offsets::CHUNK_NEXT),
            count: 0,
        };
        let PendingInstances { first, count } = self.pending_instances.unwrap_or_else(fresh);
        let at = count * INSTANCE_BYTES;
        self.store(transform, first, at + offsets::INSTANCE_TRANSFORM);
        self.store(color, first, at + offsets::INSTANCE_COLOR);
        let tag = self.emit.int(tag.into());
        self.emit
            .ins()
            .istore32(MEMORY, tag, first, at + offsets::INSTANCE_TAG);
        self.pending_instances = Some(PendingInstances {
            first,
            count: count + 1,
        });
        if count + 1 == CHUNK_SLACK as i32 {
            self.commit_instances();
        }
    }

    /// Advances the chunk's cursor past the pending instances, and flushes the chunk if it is full.
    pub(super) fn commit_instances(&mut self) {
        let Some(PendingInstances { first, count }) = self.pending_instances.take() else {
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
        self.with_slow_path(is_full, flush, |_| {});
    }

    /// Takes the next random number. The runtime service refills an empty chunk.
    pub(super) fn draw(&mut self, dst: Reg) {
        let context = self.emit.context;
        let [next, end] =
            [offsets::DRAW_NEXT, offsets::DRAW_END].map(|at| self.emit.load_word(context, at));
        let is_empty = self.emit.ins().icmp(IntCC::Equal, next, end);
        self.with_slow_path(is_empty, Self::service, |this| {
            let bits = this.emit.ins().uload32(MEMORY, next, 0);
            this.set(dst, bits);
            let next = this.emit.ins().iadd_imm_s(next, size_of::<u32>() as i64);
            this.emit.store(&[next], context, offsets::DRAW_NEXT);
        });
    }
}
