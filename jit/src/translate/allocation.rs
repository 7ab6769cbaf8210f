//! Making small objects in line.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use polyvm_vm::abi::{Allocation, offsets};
use polyvm_vm::{Args, FuncId, Reg, Ty, TypeDef, TypeId};

use super::Translator;
use crate::emitter::WORD;

impl<'a> Translator<'a> {
    fn referent(&self, reg: Reg) -> (TypeId, &'a TypeDef) {
        let Ty::Ref(id) = self.now.function.ty(reg) else {
            unreachable!("the verifier has seen a reference here")
        };
        (
            id,
            self.program.types.get(id).expect("a type of this program"),
        )
    }

    /// Takes a cell and has `fill` set all of it but the header. Where that cannot be done, the service does it all.
    fn allocate(
        &mut self,
        dst: Reg,
        allocation: Option<Allocation>,
        fill: impl FnOnce(&mut Self, Value),
    ) {
        if let Some(Allocation { list, header }) = allocation {
            let context = self.emit.context;
            let [cell, bytes, due_at] = [list, offsets::HEAP_BYTES, offsets::HEAP_DUE_AT]
                .map(|at| self.emit.load_word(context, at));
            let is_empty = self.emit.ins().icmp_imm_s(IntCC::Equal, cell, 0);
            let is_due = self
                .emit
                .ins()
                .icmp(IntCC::UnsignedGreaterThan, bytes, due_at);
            self.unless_any(&[is_empty, is_due], Self::service, |this| {
                let (next, header) = (
                    this.emit.load_word(cell, offsets::NEXT_FREE_CELL),
                    this.emit.int(header as i64),
                );
                this.emit.store(&[next], context, list);
                this.emit.store(&[header], cell, 0);
                fill(this, cell);
                this.set(dst, cell);
            });
        } else {
            self.service();
        }
        self.now.non_null.insert(dst);
    }

    pub(super) fn new_record(&mut self, dst: Reg, fields: Args) {
        let (ty, TypeDef::Record(layout)) = self.referent(dst) else {
            unreachable!("the verifier has seen a record")
        };
        self.allocate(
            dst,
            Allocation::record(ty, layout.words()),
            |this, record| {
                let fields = this.read_all(fields);
                this.emit.store(&fields, record, offsets::RECORD_FIELDS);
            },
        );
    }

    pub(super) fn new_array(&mut self, dst: Reg, len: Reg) {
        let (ty, TypeDef::Array(element)) = self.referent(dst) else {
            unreachable!("the verifier has seen an array")
        };
        let len = self.get(len);
        let words = self
            .constant(len)
            .and_then(|len| u8::try_from(len).ok()?.checked_mul(element.words()));
        self.allocate(
            dst,
            words.and_then(|words| Allocation::array(ty, words.into())),
            |this, array| {
                let data = this
                    .emit
                    .ins()
                    .iadd_imm_s(array, i64::from(offsets::SMALL_ARRAY_ELEMENTS));
                let [zero, element_words] =
                    [0, element.words()].map(|value| this.emit.int(value.into()));
                let sizes = [
                    offsets::ARRAY_LEN,
                    offsets::ARRAY_WRITABLE,
                    offsets::ARRAY_CAPACITY,
                ]
                .map(|at| (len, at));
                let elements = (0..words.map_or(0, i32::from))
                    .map(|word| (zero, offsets::SMALL_ARRAY_ELEMENTS + word * WORD));
                let others = [
                    (data, offsets::ARRAY_DATA),
                    (element_words, offsets::ARRAY_ELEMENT_WORDS),
                ];
                for (value, at) in sizes.into_iter().chain(others).chain(elements) {
                    this.emit.store(&[value], array, at);
                }
            },
        );
    }

    pub(super) fn new_closure(&mut self, dst: Reg, func: FuncId, env: Reg) {
        self.allocate(
            dst,
            Allocation::closure(self.referent(dst).0),
            |this, closure| {
                let func = this.emit.int(func.0.into());
                this.emit.store(&[func], closure, offsets::CLOSURE_FUNC);
                this.store(env, closure, offsets::CLOSURE_ENV);
            },
        );
    }
}
