//! The fast paths of the instructions for strings. They cover what a script does when it scans
//! one: it takes a single character, and compares that with a short constant.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use polyvm_vm::abi::{MAX_SHORT_TEXT_BYTES, offsets};
use polyvm_vm::{Args, Reg, TypeId};

use super::Translator;
use crate::emitter::{MEMORY, WORD};

impl Translator<'_> {
    /// The string in `reg`. Goes to `otherwise` if the object is of another type.
    fn string(&mut self, reg: Reg, otherwise: Block) -> Value {
        let object = self.non_null_object(reg);
        let ty = self
            .emit
            .ins()
            .uload32(MEMORY, object, offsets::OBJECT_TYPE);
        let text = self.emit.int(TypeId::TEXT.0.into());
        self.guard(ty, IntCC::Equal, text, otherwise);
        object
    }

    /// A short string is padded with zeros, so it is compared a word at a time.
    pub(super) fn equal_text(&mut self, dst: Reg, a: Reg, b: Reg) {
        self.with_fallback(Self::service, |this, slow| {
            let strings = [a, b].map(|reg| this.string(reg, slow));
            let lens = strings.map(|string| this.emit.load_word(string, offsets::TEXT_LEN));
            let max_len = this.emit.int(MAX_SHORT_TEXT_BYTES as i64);
            this.guard(lens[1], IntCC::UnsignedLessThanOrEqual, max_len, slow);

            // If the first string is long, these words are not its bytes, but the lengths differ.
            let mut difference = this.emit.ins().bxor(lens[0], lens[1]);
            for at in (0..MAX_SHORT_TEXT_BYTES as i32).step_by(WORD as usize) {
                let offset = offsets::TEXT_SHORT_BYTES + at;
                let [a, b] = strings.map(|string| this.emit.load_word(string, offset));
                let bits = this.emit.ins().bxor(a, b);
                difference = this.emit.ins().bor(difference, bits);
            }
            let are_equal = this.emit.ins().icmp_imm_s(IntCC::Equal, difference, 0);
            let are_equal = this.emit.ins().uextend(I64, are_equal);
            this.set(dst, are_equal);
        });
    }

    /// One character of an ASCII string is a string that the heap keeps, once it has been made.
    pub(super) fn substring(&mut self, dst: Reg, text: Reg, bounds: Args) {
        self.with_fallback(Self::service, |this, slow| {
            let bounds = this.read_all(bounds);
            let next = this.emit.ins().iadd_imm_s(bounds[0], 1);
            this.guard(bounds[1], IntCC::Equal, next, slow);
            let text = this.string(text, slow);
            let [len, char_count] = [offsets::TEXT_LEN, offsets::TEXT_CHAR_COUNT]
                .map(|offset| this.emit.load_word(text, offset));
            this.guard(len, IntCC::Equal, char_count, slow);
            this.guard(bounds[0], IntCC::UnsignedLessThan, len, slow);

            let [owner, long] = [offsets::TEXT_OWNER, offsets::TEXT_LONG_START]
                .map(|offset| this.emit.load_word(text, offset));
            let short = this
                .emit
                .ins()
                .iadd_imm_s(text, i64::from(offsets::TEXT_SHORT_BYTES));
            let bytes = this.emit.ins().select(owner, long, short);
            let place = this.emit.ins().iadd(bytes, bounds[0]);
            let code = this.emit.ins().uload8(I64, MEMORY, place, 0);

            let entry = this.element_address(this.emit.context, code, 1);
            let character = this.emit.load_word(entry, offsets::HEAP_CHARACTERS);
            let null = this.emit.int(0);
            this.guard(character, IntCC::NotEqual, null, slow);
            this.set(dst, character);
        });
    }
}
