//! Loads and stores: tables, records and arrays.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{InstBuilder, Value};
use polyvm_vm::Reg;
use polyvm_vm::abi::{Trap, offsets};

use super::Translator;
use crate::emitter::{MEMORY, WORD};

impl Translator<'_> {
    /// Sets `dst` to the value at `base + offset`.
    pub(super) fn load(&mut self, dst: Reg, base: Value, offset: i32) {
        let parts = self
            .emit
            .load(&[self.current.function.ty(dst)], base, offset);
        self.write(dst, &parts);
    }

    /// Stores the value of `src` at `base + offset`.
    pub(super) fn store(&mut self, src: Reg, base: Value, offset: i32) {
        let parts = self.read(src);
        self.emit.store(&parts, base, offset);
    }

    /// The value of `reg`, after a null check unless it is known not to be null.
    pub(super) fn non_null_object(&mut self, reg: Reg) -> Value {
        let object = self.get(reg);
        if self.range(reg).contains(0) {
            let is_null = self.emit.ins().icmp_imm_s(IntCC::Equal, object, 0);
            self.trap_if(is_null, Trap::Null);
        }
        object
    }

    /// Whether `index` is outside `0..len`. The comparison is unsigned, to catch a negative index
    /// too.
    fn is_out_of_bounds(&mut self, index: Value, len: Value) -> Value {
        self.emit
            .ins()
            .icmp(IntCC::UnsignedGreaterThanOrEqual, index, len)
    }

    pub(super) fn check_bounds(&mut self, index: Value, len: Value) {
        let is_outside = self.is_out_of_bounds(index, len);
        let exit = self.trap_exit(Trap::Index, Some([index, len]));
        self.emit.branch(is_outside, exit);
    }

    /// The address of element `index`, where each element takes `words` and the first is at `base`.
    pub(super) fn element_address(&mut self, base: Value, index: Value, words: u8) -> Value {
        let offset = self
            .emit
            .ins()
            .imul_imm_s(index, i64::from(words) * i64::from(WORD));
        self.emit.ins().iadd(base, offset)
    }

    /// The address of an element of the array object `array`.
    fn element(&mut self, array: Value, index: Value, words: u8) -> Value {
        let data = self.emit.load_word(array, offsets::ARRAY_DATA);
        self.element_address(data, index, words)
    }

    /// The runtime service makes the text's object the first time.
    pub(super) fn load_text(&mut self, dst: Reg, text: u32) {
        let texts = self.emit.load_readonly(offsets::TEXTS);
        let object = self.emit.load_word(texts, text as i32 * WORD);
        let is_missing = self.emit.ins().icmp_imm_s(IntCC::Equal, object, 0);
        self.with_slow_path(is_missing, Self::service, |this| this.set(dst, object));
    }

    pub(super) fn load_table(&mut self, dst: Reg, table: u32, index: Reg) {
        let table = &self.program.tables[table as usize];
        let index = self.get(index);
        let len = self.emit.int(table.len() as i64);
        let base = self.emit.address(table.as_ptr());
        self.check_bounds(index, len);
        let entry = self.element_address(base, index, 1);
        self.load(dst, entry, 0);
    }

    /// One comparison with the array's `readable` count stands for both the bounds check and the
    /// test for an old version. The runtime service tells the two apart.
    pub(super) fn get_element(&mut self, dst: Reg, array: Reg, index: Reg, words: u8) {
        let array = self.non_null_object(array);
        let index = self.get(index);
        let readable = self.emit.load_word(array, offsets::ARRAY_READABLE);
        let needs_service = self.is_out_of_bounds(index, readable);
        self.with_slow_path(needs_service, Self::service, |this| {
            let element = this.element(array, index, words);
            this.load(dst, element, 0);
        });
    }

    /// One comparison with the array's `writable` count stands for both the bounds check and the
    /// test for shared storage. The runtime service tells the two apart.
    pub(super) fn set_element(&mut self, array: Reg, index: Reg, src: Reg, words: u8) {
        let array = self.non_null_object(array);
        let index = self.get(index);
        let writable = self.emit.load_word(array, offsets::ARRAY_WRITABLE);
        let needs_service = self.is_out_of_bounds(index, writable);
        self.with_slow_path(needs_service, Self::service, |this| {
            let element = this.element(array, index, words);
            this.store(src, element, 0);
        });
    }

    /// The test of the write barrier: whether `object` is protected. `None` if no object can be.
    fn is_protected(&mut self, object: Value) -> Option<Value> {
        let needs_test = self.executable.needs_write_barrier();
        needs_test.then(|| {
            self.emit
                .ins()
                .load(I8, MEMORY, object, offsets::IS_PROTECTED)
        })
    }

    pub(super) fn set_field(&mut self, record: Reg, offset: u32, src: Reg) {
        let record = self.non_null_object(record);
        let offset = offsets::RECORD_FIELDS + offset as i32 * WORD;
        let store = |this: &mut Self| this.store(src, record, offset);
        match self.is_protected(record) {
            Some(is_protected) => self.with_slow_path(is_protected, Self::service, store),
            None => store(self),
        }
    }

    /// Appends in place if there is capacity. Otherwise the runtime service grows the array.
    pub(super) fn append(&mut self, array: Reg, src: Reg, words: u8) {
        let array = self.non_null_object(array);
        let len = self.emit.load_word(array, offsets::ARRAY_LEN);
        let capacity = self
            .emit
            .ins()
            .uload32(MEMORY, array, offsets::ARRAY_CAPACITY);
        let mut needs_service = vec![self.is_out_of_bounds(len, capacity)];
        needs_service.extend(self.is_protected(array));
        self.with_slow_path_if_any(&needs_service, Self::service, |this| {
            let element = this.element(array, len, words);
            this.store(src, element, 0);
            let longer = this.emit.ins().iadd_imm_s(len, 1);
            this.emit.store(&[longer], array, offsets::ARRAY_LEN);
            this.emit.store(&[longer], array, offsets::ARRAY_READABLE);

            let writable = this.emit.load_word(array, offsets::ARRAY_WRITABLE);
            let is_writable = this.emit.ins().icmp(IntCC::Equal, writable, len);
            let writable = this.emit.ins().select(is_writable, longer, writable);
            this.emit.store(&[writable], array, offsets::ARRAY_WRITABLE);
        });
    }
}
