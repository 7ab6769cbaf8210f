//! Loads and stores: tables, records and arrays.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use polyvm_vm::Reg;
use polyvm_vm::abi::{Trap, offsets};

use super::Translator;
use crate::emitter::WORD;

impl Translator<'_> {
    pub(super) fn load(&mut self, dst: Reg, base: Value, offset: i32) {
        let parts = self.emit.load(&[self.now.function.ty(dst)], base, offset);
        self.write(dst, &parts);
    }

    pub(super) fn store(&mut self, src: Reg, base: Value, offset: i32) {
        let parts = self.read(src);
        self.emit.store(&parts, base, offset);
    }

    /// The value of `reg`, once it is known not to be null.
    pub(super) fn object(&mut self, reg: Reg) -> Value {
        let object = self.get(reg);
        if self.now.non_null.insert(reg) {
            let is_null = self.emit.ins().icmp_imm_s(IntCC::Equal, object, 0);
            self.trap_if(is_null, Trap::Null);
        }
        object
    }

    /// Unsigned, so that a negative index is caught too.
    fn is_past(&mut self, index: Value, len: Value) -> Value {
        self.emit
            .ins()
            .icmp(IntCC::UnsignedGreaterThanOrEqual, index, len)
    }

    pub(super) fn check_index(&mut self, index: Value, len: Value) {
        let is_outside = self.is_past(index, len);
        let exit = self.exit(Trap::Index, Some([index, len]));
        self.emit.branch(is_outside, exit);
    }

    pub(super) fn indexed(&mut self, base: Value, index: Value, words: u8) -> Value {
        let offset = self
            .emit
            .ins()
            .imul_imm_s(index, i64::from(words) * i64::from(WORD));
        self.emit.ins().iadd(base, offset)
    }

    fn element(&mut self, array: Value, index: Value, words: u8) -> Value {
        let data = self.emit.load_word(array, offsets::ARRAY_DATA);
        self.indexed(data, index, words)
    }

    pub(super) fn load_table(&mut self, dst: Reg, table: u32, index: Reg) {
        let table = &self.program.tables[table as usize];
        let (index, len, base) = (
            self.get(index),
            self.emit.int(table.len() as i64),
            self.emit.address(table.as_ptr()),
        );
        self.check_index(index, len);
        let entry = self.indexed(base, index, 1);
        self.load(dst, entry, 0);
    }

    pub(super) fn get_element(&mut self, dst: Reg, array: Reg, index: Reg, words: u8) {
        let (array, index) = (self.object(array), self.get(index));
        let len = self.emit.load_word(array, offsets::ARRAY_LEN);
        self.check_index(index, len);
        let element = self.element(array, index, words);
        self.load(dst, element, 0);
    }

    pub(super) fn set_element(&mut self, array: Reg, index: Reg, src: Reg, words: u8) {
        let (array, index) = (self.object(array), self.get(index));
        let writable = self.emit.load_word(array, offsets::ARRAY_WRITABLE);
        let needs_help = self.is_past(index, writable);
        self.unless(needs_help, Self::service, |this| {
            let element = this.element(array, index, words);
            this.store(src, element, 0);
        });
    }

    pub(super) fn append(&mut self, array: Reg, src: Reg, words: u8) {
        let array = self.object(array);
        let [len, capacity] =
            [offsets::ARRAY_LEN, offsets::ARRAY_CAPACITY].map(|at| self.emit.load_word(array, at));
        let is_full = self.is_past(len, capacity);
        self.unless(is_full, Self::service, |this| {
            let element = this.element(array, len, words);
            this.store(src, element, 0);
            let longer = this.emit.ins().iadd_imm_s(len, 1);
            this.emit.store(&[longer], array, offsets::ARRAY_LEN);
        });
    }
}
