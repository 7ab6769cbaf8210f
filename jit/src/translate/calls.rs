//! Calls: direct, through a slot, and of natives.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use polyvm_vm::abi::{CodeSlot, Trap, offsets};
use polyvm_vm::{Args, FuncId, Native, Reg, Signature, Ty, TypeDef};

use super::{Start, Translator};
use crate::emitter::{Callee, MEMORY, PARAMS, WORD, shape};

impl<'a> Translator<'a> {
    pub(super) fn next_frame(&mut self) -> Value {
        let frame = self.emit.frame;
        self.emit.ins().iadd_imm_s(
            frame,
            i64::from(self.now.function.frame_words()) * i64::from(WORD),
        )
    }

    /// Reads a field of a function's slot, which another thread may be publishing.
    pub(super) fn slot(&mut self, func: Value, field: i32) -> Value {
        let first = self.emit.address(
            self.executable
                .slots()
                .as_ptr()
                .wrapping_byte_add(field as usize),
        );
        let offset = self
            .emit
            .ins()
            .imul_imm_s(func, size_of::<CodeSlot>() as i64);
        let address = self.emit.ins().iadd(first, offset);
        self.emit.ins().atomic_load(I64, MEMORY, address)
    }

    pub(super) fn invoke(&mut self, dst: Reg, callee: Callee<'_>, args: &[Value]) {
        let frame = self.next_frame();
        let (status, result) = self.emit.call_body(callee, frame, args);
        self.trap_if(status, Trap::Propagate);
        self.write(dst, &result);
    }

    fn through_slot<'s>(&mut self, func: Value, signature: &'s Signature) -> Callee<'s> {
        self.indirect.insert(shape(signature));
        let (context, code) = (self.emit.context, self.slot(func, offsets::SLOT_CODE));
        self.emit
            .ins()
            .istore32(MEMORY, func, context, offsets::CALLEE);
        Callee::Indirect(code, signature)
    }

    fn callee(&mut self, func: FuncId) -> Callee<'a> {
        if let Some(&symbol) = self.linkage.bodies.get(&func) {
            return Callee::Direct(symbol);
        }
        let id = self.emit.int(func.0.into());
        self.through_slot(id, self.program.function(func).signature())
    }

    pub(super) fn call(&mut self, dst: Reg, func: FuncId, args: Args) {
        let args = self.read_all(args);
        if self.is_worth_inlining(func) {
            return self.inline(dst, func, args);
        }
        let callee = self.callee(func);
        self.invoke(dst, callee, &args);
    }

    /// A processor foresees only the last few dozen returns, so a long chain of calls is far quicker as jumps.
    pub(super) fn tail_call(&mut self, func: FuncId, args: Args) {
        let (args, callee, frame) = (self.read_all(args), self.callee(func), self.next_frame());
        if self.now.start == Start::Call && self.now.caller.is_none() {
            return self.emit.jump_to_body(callee, frame, &args);
        }
        let (status, _) = self.emit.call_body(callee, frame, &args);
        self.trap_if(status, Trap::PropagateUntraced);
        self.finish(&[]);
    }

    pub(super) fn call_closure(&mut self, dst: Reg, closure: Reg, args: Args) {
        let Some(TypeDef::Closure(visible)) =
            self.program.types.referent(self.now.function.ty(closure))
        else {
            unreachable!("the verifier has seen a closure here");
        };
        let signature = Signature {
            params: [&[Ty::ANY], &*visible.params].concat(),
            result: visible.result,
        };
        let closure = self.object(closure);
        let func = self
            .emit
            .ins()
            .uload32(MEMORY, closure, offsets::CLOSURE_FUNC);
        let args = [
            vec![self.emit.load_word(closure, offsets::CLOSURE_ENV)],
            self.read_all(args),
        ]
        .concat();
        let callee = self.through_slot(func, &signature);
        self.invoke(dst, callee, &args);
    }

    pub(super) fn call_native(&mut self, dst: Reg, native: &Native, args: Args) {
        let (frame, offset) = (
            self.emit.frame,
            self.now.function.frame_words() as i32 * WORD + PARAMS,
        );
        let args = self.read_all(args);
        self.emit.store(&args, frame, offset);
        let params = self.emit.ins().iadd_imm_s(frame, i64::from(offset));
        let status = self
            .emit
            .call_helper(native.entry() as *const (), &[frame, params]);
        self.trap_if(status, Trap::Propagate);
        if dst != Reg::NONE {
            self.load(dst, frame, offset);
        }
    }
}
