//! Calls of functions, closures and natives.
//!
//! A callee that has a symbol is called directly. Any other is called through its [`CodeSlot`],
//! which holds a stub into the interpreter until the callee is compiled, so no code is ever
//! patched.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use polyvm_vm::abi::{CodeSlot, Trap, offsets};
use polyvm_vm::{Args, FuncId, Native, Reg, Signature, Ty, TypeDef};

use super::{EntryPoint, Translator};
use crate::emitter::{Callee, MEMORY, PARAMS, WORD, erase_object_types};

impl<'a> Translator<'a> {
    /// The address of a callee's frame.
    pub(super) fn next_frame(&mut self) -> Value {
        let frame = self.emit.frame;
        let bytes = i64::from(self.current.function.frame_words()) * i64::from(WORD);
        self.emit.ins().iadd_imm_s(frame, bytes)
    }

    /// Reads a field of a function's slot, which another thread may be publishing.
    pub(super) fn slot(&mut self, func: Value, field: i32) -> Value {
        let slots = self.executable.slots().as_ptr();
        let first = self.emit.address(slots.wrapping_byte_add(field as usize));
        let offset = self
            .emit
            .ins()
            .imul_imm_s(func, size_of::<CodeSlot>() as i64);
        let address = self.emit.ins().iadd(first, offset);
        self.emit.ins().atomic_load(I64, MEMORY, address)
    }

    /// Calls `callee`, propagates its failure, and puts its result in `dst`.
    pub(super) fn invoke(&mut self, dst: Reg, callee: Callee<'_>, args: &[Value]) {
        let frame = self.next_frame();
        let (status, result) = self.emit.call_body(callee, frame, args);
        self.trap_if(status, Trap::Propagate);
        self.write(dst, &result);
    }

    /// Loads the code in the slot of `func`. A stub serves many functions, so the context is told
    /// which one is meant.
    fn through_slot<'s>(&mut self, func: Value, signature: &'s Signature) -> Callee<'s> {
        self.translation
            .indirect_signatures
            .insert(erase_object_types(signature));
        let context = self.emit.context;
        let code = self.slot(func, offsets::SLOT_CODE);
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
        if let Some(plan) = self.current.inline_plan.calls.get(&self.current.pc) {
            return self.inline(dst, func, args, plan);
        }
        let args = self.read_all(args);
        let callee = self.callee(func);
        self.invoke(dst, callee, &args);
    }

    /// Makes the call a jump where it can. A processor predicts only the last few dozen returns, so
    /// a long chain of calls is far quicker as jumps.
    pub(super) fn tail_call(&mut self, func: FuncId, args: Args) {
        let args = self.read_all(args);
        let callee = self.callee(func);
        let frame = self.next_frame();
        if self.current.entry_point == EntryPoint::Call && self.current.caller.is_none() {
            return self.emit.jump_to_body(callee, frame, &args);
        }
        // An inlined function has no machine frame to give up, and an OSR entry has another calling
        // convention than its callee.
        let (status, _) = self.emit.call_body(callee, frame, &args);
        self.trap_if(status, Trap::PropagateUntraced);
        self.emit_return(&[]);
    }

    pub(super) fn call_closure(&mut self, dst: Reg, closure: Reg, args: Args) {
        let Some(TypeDef::Closure(visible)) = self
            .program
            .types
            .referent(self.current.function.ty(closure))
        else {
            unreachable!("the verifier has seen a closure here");
        };
        // The function takes the closure's environment before the arguments that the caller sees.
        let signature = Signature {
            params: [&[Ty::ANY], &*visible.params].concat(),
            result: visible.result,
        };
        let closure = self.non_null_object(closure);
        let func = self
            .emit
            .ins()
            .uload32(MEMORY, closure, offsets::CLOSURE_FUNC);
        let env = self.emit.load_word(closure, offsets::CLOSURE_ENV);
        let args = [vec![env], self.read_all(args)].concat();
        let callee = self.through_slot(func, &signature);
        self.invoke(dst, callee, &args);
    }

    /// A native takes its arguments, and leaves its result, in the parameters of the next frame.
    pub(super) fn call_native(&mut self, dst: Reg, native: &Native, args: Args) {
        // The collector runs before the native does, and does not look at the next frame.
        for arg in self.current.function.args(args) {
            if self.is_reference(arg) {
                self.spill_input(arg);
            }
        }
        let frame = self.emit.frame;
        let offset = self.current.function.frame_words() as i32 * WORD + PARAMS;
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
