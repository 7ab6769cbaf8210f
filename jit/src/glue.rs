//! Adapters between the interpreter, which passes values in memory, and machine code, which passes them in registers.
//! One of each serves all functions of a shape, and one preserver serves all.

use cranelift_codegen::ir::InstBuilder;
use polyvm_vm::Signature;
use polyvm_vm::abi::{self, offsets};

use crate::emitter::{Callee, Emitter, MEMORY, PARAMS};

/// Builds an [`abi::Entry`].
pub(crate) fn entry(mut emit: Emitter<'_>, shape: &Signature) {
    let (args, code) = (emit.params[0], emit.params[1]);
    let args = emit.load(&shape.params, args, 0);
    let (status, result) = emit.call_body(Callee::Indirect(code, shape), emit.frame, &args);
    emit.store(&result, emit.frame, PARAMS);
    emit.ins().return_(&[status]);
    emit.finish();
}

/// Builds what stands in a slot until its function is compiled: a call back into the interpreter.
pub(crate) fn stub(mut emit: Emitter<'_>, shape: &Signature) {
    let (context, frame) = (emit.context, emit.frame);
    emit.store(&emit.params.clone(), frame, PARAMS);
    let args = emit.ins().iadd_imm_s(frame, i64::from(PARAMS));
    let func = emit.ins().uload32(MEMORY, context, offsets::CALLEE);
    let status = emit.call_helper(abi::call_interpreted as *const (), &[frame, args, func]);
    let result = emit.load(shape.result.as_slice(), frame, PARAMS);
    emit.ins().return_(&[&[status], &*result].concat());
    emit.finish();
}

/// Builds what calls a helper and puts every register back afterwards. It has no result, so the status goes to memory.
pub(crate) fn preserver(mut emit: Emitter<'_>) {
    let (context, helper) = (emit.context, emit.frame);
    let status = emit.call_host(helper, &[&[context], &*emit.params].concat());
    emit.store(&[status], context, offsets::STATUS);
    emit.ins().return_(&[]);
    emit.finish();
}
