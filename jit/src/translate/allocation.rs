//! Inline allocation: machine code pops a cell from a free list and fills it in, without a call.
//!
//! The runtime service takes over if the object is large, the list is empty or a collection is due.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use polyvm_vm::abi::{InlineAllocation, offsets};
use polyvm_vm::{Args, FuncId, Reg, Ty, TypeDef, TypeId};

use super::Translator;
use crate::emitter::{MEMORY, WORD, constant};

impl<'a> Translator<'a> {
    /// The id and the definition of the type of object that `reg` refers to.
    fn referent(&self, reg: Reg) -> (TypeId, &'a TypeDef) {
        let Ty::Ref(id) = self.current.function.ty(reg) else {
            unreachable!("the verifier has seen a reference here")
        };
        (
            id,
            self.program.types.get(id).expect("a type of this program"),
        )
    }

    /// Sets `dst` to a new object, all of which but the header `fill` must set. Without an
    /// `allocation`, the runtime service always makes the object.
    fn allocate(
        &mut self,
        dst: Reg,
        allocation: Option<InlineAllocation>,
        fill: impl FnOnce(&mut Self, Value),
    ) {
        if let Some(InlineAllocation { list, header }) = allocation {
            let context = self.emit.context;
            let [cell, bytes, gc_threshold] =
                [list, offsets::HEAP_BYTES, offsets::HEAP_GC_THRESHOLD]
                    .map(|at| self.emit.load_word(context, at));
            let is_empty = self.emit.ins().icmp_imm_s(IntCC::Equal, cell, 0);
            let should_collect =
                self.emit
                    .ins()
                    .icmp(IntCC::UnsignedGreaterThan, bytes, gc_threshold);
            self.with_slow_path_if_any(&[is_empty, should_collect], Self::service, |this| {
                let next = this.emit.load_word(cell, offsets::NEXT_FREE_CELL);
                let header = this.emit.int(header as i64);
                this.emit.store(&[next], context, list);
                this.emit.store(&[header], cell, 0);
                fill(this, cell);
                this.set(dst, cell);
            });
        } else {
            self.service();
        }
    }

    pub(super) fn new_record(&mut self, dst: Reg, fields: Args) {
        let (ty, TypeDef::Record(layout)) = self.referent(dst) else {
            unreachable!("the verifier has seen a record")
        };
        let allocation = InlineAllocation::record(ty, layout.words());
        self.allocate(dst, allocation, |this, record| {
            let fields = this.read_all(fields);
            this.emit.store(&fields, record, offsets::RECORD_FIELDS);
        });
    }

    /// Allocates inline only if the length is a small constant, which fixes the size of the cell.
    pub(super) fn new_array(&mut self, dst: Reg, len: Reg) {
        let (ty, TypeDef::Array(element)) = self.referent(dst) else {
            unreachable!("the verifier has seen an array")
        };
        let len = self.get(len);
        let words = constant(&self.emit.builder.func.dfg, len)
            .and_then(|len| u8::try_from(len).ok()?.checked_mul(element.words()));
        let allocation = words.and_then(|words| InlineAllocation::array(ty, words.into()));

        self.allocate(dst, allocation, |this, array| {
            let elements = offsets::SMALL_ARRAY_ELEMENTS;
            let data = this.emit.ins().iadd_imm_s(array, i64::from(elements));
            let zero = this.emit.int(0);
            let element_words = this.emit.int(element.words().into());
            for (value, offset) in [
                (len, offsets::ARRAY_LEN),
                (len, offsets::ARRAY_READABLE),
                (len, offsets::ARRAY_WRITABLE),
                (data, offsets::ARRAY_DATA),
            ] {
                this.emit.store(&[value], array, offset);
            }
            for (value, offset) in [
                (len, offsets::ARRAY_CAPACITY),
                (element_words, offsets::ARRAY_ELEMENT_WORDS),
            ] {
                this.emit.ins().istore32(MEMORY, value, array, offset);
            }
            for word in 0..words.map_or(0, i32::from) {
                this.emit.store(&[zero], array, elements + word * WORD);
            }
        });
    }

    pub(super) fn new_closure(&mut self, dst: Reg, func: FuncId, env: Reg) {
        let (ty, _) = self.referent(dst);
        self.allocate(dst, InlineAllocation::closure(ty), |this, closure| {
            let func = this.emit.int(func.0.into());
            this.emit.store(&[func], closure, offsets::CLOSURE_FUNC);
            this.store(env, closure, offsets::CLOSURE_ENV);
        });
    }
}
