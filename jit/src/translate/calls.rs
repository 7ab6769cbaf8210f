//! Calls: direct, through a slot, and through the queue.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{BlockArg, InstBuilder, Value};
use polyvm_vm::abi::{self, CodeSlot, Trap, offsets};
use polyvm_vm::{Args, FuncId, Label, Native, Reg, Signature, Ty, TypeDef};

use super::Translator;
use crate::emitter::{Callee, MEMORY, PARAMS, WORD, shape};

impl Translator<'_> {
    pub(super) fn next_frame(&mut self) -> Value {
        let frame = self.emit.frame;
        self.emit.ins().iadd_imm_s(frame, i64::from(self.now.function.frame_words()) * i64::from(WORD))
    }

    /// Reads a field of a function's slot, which another thread may be publishing.
    fn slot(&mut self, func: Value, field: i32) -> Value {
        let first = self.emit.address(self.executable.slots().as_ptr().wrapping_byte_add(field as usize));
        let offset = self.emit.ins().imul_imm_s(func, size_of::<CodeSlot>() as i64);
        let address = self.emit.ins().iadd(first, offset);
        self.emit.ins().atomic_load(I64, MEMORY, address)
    }

    fn invoke(&mut self, dst: Reg, callee: Callee<'_>, args: &[Value]) {
        let frame = self.next_frame();
        let (status, result) = self.emit.call_body(callee, frame, args);
        self.trap_if(status, Trap::Propagate);
        self.write(dst, &result);
    }

    fn invoke_slot(&mut self, dst: Reg, func: Value, signature: &Signature, args: &[Value]) {
        self.indirect.insert(shape(signature));
        let (context, code) = (self.emit.context, self.slot(func, offsets::SLOT_CODE));
        self.emit.ins().istore32(MEMORY, func, context, offsets::CALLEE);
        self.invoke(dst, Callee::Indirect(code, signature), args);
    }

    pub(super) fn call(&mut self, dst: Reg, func: FuncId, args: Args) {
        let args = self.read_all(args);
        if self.is_worth_inlining(func) {
            self.inline(dst, func, args);
        } else if let Some(&symbol) = self.bodies.get(&func) {
            self.invoke(dst, Callee::Direct(symbol), &args);
        } else {
            let id = self.emit.int(func.0.into());
            self.invoke_slot(dst, id, self.program.function(func).signature(), &args);
        }
    }

    pub(super) fn call_closure(&mut self, dst: Reg, closure: Reg, args: Args) {
        let Some(TypeDef::Closure(visible)) = self.program.types.referent(self.now.function.ty(closure)) else {
            unreachable!("the verifier has seen a closure here");
        };
        let signature = Signature { params: [&[Ty::ANY], &*visible.params].concat(), result: visible.result };
        let closure = self.object(closure);
        let func = self.emit.ins().uload32(MEMORY, closure, offsets::CLOSURE_FUNC);
        let args = [vec![self.emit.load_word(closure, offsets::CLOSURE_ENV)], self.read_all(args)].concat();
        self.invoke_slot(dst, func, &signature, &args);
    }

    pub(super) fn call_native(&mut self, dst: Reg, native: &Native, args: Args) {
        let (frame, offset) = (self.emit.frame, self.now.function.frame_words() as i32 * WORD + PARAMS);
        let args = self.read_all(args);
        self.emit.store(&args, frame, offset);
        let params = self.emit.ins().iadd_imm_s(frame, i64::from(offset));
        let status = self.emit.call_helper(native.entry() as *const (), &[frame, params]);
        self.trap_if(status, Trap::Propagate);
        if dst != Reg::NONE {
            self.load(dst, frame, offset);
        }
    }

    pub(super) fn stage(&mut self, func: FuncId, args: Args) {
        let context = self.emit.context;
        let words = i64::from(self.program.function(func).param_words()) + 1;
        let end_of_call = |this: &mut Self| {
            let call = this.emit.load_word(context, offsets::WRITE_NEXT);
            (call, this.emit.ins().iadd_imm_s(call, words * i64::from(WORD)))
        };
        let (needed, end) = (end_of_call(self).1, self.emit.load_word(context, offsets::WRITE_END));
        let is_full = self.emit.ins().icmp(IntCC::UnsignedGreaterThan, needed, end);
        let grow = |this: &mut Self| {
            let words = this.emit.int(words);
            this.emit.call_helper(abi::grow_queue as *const (), &[words]);
        };
        self.unless(is_full, grow, |_| {});

        let (call, next) = end_of_call(self);
        let header = self.emit.int(i64::from(func.0) << (8 * offsets::CALL_FUNC) | words << (8 * offsets::CALL_WORDS));
        let args = self.read_all(args);
        self.emit.store(&[header], call, 0);
        self.emit.store(&args, call, offsets::CALL_ARGS);
        self.emit.store(&[next], context, offsets::WRITE_NEXT);
        let staged = self.emit.load_word(context, offsets::STAGED_CALLS);
        let staged = self.emit.ins().iadd_imm_s(staged, 1);
        self.emit.store(&[staged], context, offsets::STAGED_CALLS);
    }

    pub(super) fn run_next(&mut self, if_empty: Label) {
        let context = self.emit.context;
        let [next, end] = [offsets::READ_NEXT, offsets::READ_END].map(|at| self.emit.load_word(context, at));
        let is_drained = self.emit.ins().icmp(IntCC::Equal, next, end);
        let refill = |this: &mut Self| {
            let has_calls = this.emit.call_helper(abi::refill_queue as *const (), &[]);
            let is_empty = this.emit.ins().icmp_imm_s(IntCC::Equal, has_calls, 0);
            this.emit.branch(is_empty, this.now.labels[&if_empty]);
        };
        self.unless(is_drained, refill, |_| {});

        let call = self.emit.load_word(context, offsets::READ_NEXT);
        let [func, words] =
            [offsets::CALL_FUNC, offsets::CALL_WORDS].map(|at| self.emit.ins().uload32(MEMORY, call, at));
        let bytes = self.emit.ins().imul_imm_s(words, i64::from(WORD));
        let next = self.emit.ins().iadd(call, bytes);
        self.emit.store(&[next], context, offsets::READ_NEXT);
        let args = self.emit.ins().iadd_imm_s(call, i64::from(offsets::CALL_ARGS));

        // An entry takes the code to run as its last argument; the interpreter takes the function's id there instead.
        let [compiled, dispatch] = [(); 2].map(|()| self.emit.builder.create_block());
        let [callee, last] = [(); 2].map(|()| self.emit.builder.append_block_param(dispatch, I64));
        let entry = self.slot(func, offsets::SLOT_ENTRY);
        let interpreter = self.emit.address(abi::call_interpreted as *const ());
        self.emit.ins().brif(entry, compiled, &[], dispatch, &[interpreter, func].map(BlockArg::Value));
        self.emit.enter(compiled);
        let code = self.slot(func, offsets::SLOT_CODE);
        self.emit.ins().jump(dispatch, &[entry, code].map(BlockArg::Value));
        self.emit.enter(dispatch);
        let frame = self.next_frame();
        let status = self.emit.call_host(callee, &[context, frame, args, last]);
        self.trap_if(status, Trap::Propagate);
    }
}
