//! Trampolines: small functions that adapt one calling convention to another.
//!
//! The interpreter passes values in memory, and machine code passes them in registers. One
//! [`entry`] and one [`stub`] serve all functions with the same erased signature, and one
//! [`preserve_all`] serves the whole program.

use cranelift_codegen::ir::InstBuilder;
use polyvm_vm::abi::{self, offsets};
use polyvm_vm::{FuncId, Signature};

use crate::emitter::{Callee, Emitter, MEMORY, PARAMS};

/// Builds an [`abi::Entry`], through which the interpreter calls machine code.
pub(crate) fn entry(mut emit: Emitter<'_>, erased: &Signature) {
    let args = emit.params[0];
    let code = emit.params[1];
    let args = emit.load(&erased.params, args, 0);
    let (status, result) = emit.call_body(Callee::Indirect(code, erased), emit.frame, &args);
    emit.store(&result, emit.frame, PARAMS);
    emit.ins().return_(&[status]);
    emit.finish();
}

/// Builds what stands in for a function that has no code: a call back into the interpreter. Without
/// a `func`, it calls whichever function the context names.
pub(crate) fn stub(mut emit: Emitter<'_>, erased: &Signature, func: Option<FuncId>) {
    let context = emit.context;
    let func = match func {
        Some(func) => emit.int(func.0.into()),
        None => emit.ins().uload32(MEMORY, context, offsets::CALLEE),
    };
    let args = emit.params.clone();
    emit.return_interpreted(abi::call_interpreted as *const (), func, erased, &args);
    emit.finish();
}

/// Builds a function that calls a helper and restores every machine register afterwards.
///
/// That convention allows no result, so the helper's status is left in the context.
pub(crate) fn preserve_all(mut emit: Emitter<'_>) {
    let context = emit.context;
    // The second parameter, which is the frame in other functions, is the helper's address.
    let helper = emit.frame;
    let status = emit.call_host(helper, &[&[context], &*emit.params].concat());
    emit.store(&[status], context, offsets::STATUS);
    emit.ins().return_(&[]);
    emit.finish();
}
