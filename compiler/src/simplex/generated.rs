//! Defines the functions that an imported file offers, such as `solid`. They have no source.

use std::sync::Arc;

use polyvm_runtime::simplex::{FunctionType, Type};
use polyvm_vm::{Instr, Reg, Span, Ty, TypeDef};

use super::symbols::FunctionDef;
use crate::codegen::Builder;

/// The VM's type for a solid, a slice, or vectors of Floats.
fn result_ty(b: &mut Builder, of: &Type) -> Ty {
    match of {
        Type::Float => Ty::Float,
        Type::Vector(element) => {
            let array = TypeDef::Array(result_ty(b, element));
            Ty::Ref(b.program.types.intern(array))
        }
        _ => Ty::ANY,
    }
}

/// Defines a function of `param_count` Ints. `body` emits its code.
pub(super) fn function(
    b: &mut Builder,
    name: &str,
    param_count: usize,
    result: Type,
    span: Span,
    body: impl FnOnce(&mut Builder, &[Reg]) -> Reg,
) -> FunctionDef {
    let ty = result_ty(b, &result);
    let id = b.declare(name, vec![Ty::Int; param_count], Some(ty));
    let registers = b.begin(id);
    b.span = span;
    let src = body(b, &registers);
    b.emit(Instr::Return {
        src,
        words: ty.words(),
    });
    b.end();
    FunctionDef {
        id,
        ty: Arc::new(FunctionType {
            params: vec![Type::Int; param_count],
            result,
        }),
        name_span: span,
        span,
    }
}

/// Defines a function without parameters that runs the code from `make` on its first call, and
/// keeps the solid or slice that this gives.
pub(super) fn memoized_function(
    b: &mut Builder,
    name: &str,
    result: Type,
    span: Span,
    make: impl FnOnce(&mut Builder) -> Reg,
) -> FunctionDef {
    function(b, name, 0, result, span, |b, _| {
        let cache = b.global(Ty::ANY);
        let is_cached = b.label();
        let src = b.get_global(cache);
        b.emit(Instr::JumpIfSet {
            src,
            target: is_cached,
        });

        let made = make(b);
        b.set_global(cache, made);

        b.bind(is_cached);
        b.get_global(cache)
    })
}
