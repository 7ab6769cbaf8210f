//! Turns bytecode into machine code with Cranelift, and decides when that is worth it.
//!
//! This is a method JIT with one tier. A function is compiled when it becomes hot, on a spare
//! thread if there is one, and a loop that is already running in the interpreter moves into machine
//! code by on-stack replacement (OSR).
//!
//! Registers have static types, so the code never speculates and there is no deoptimisation.
//!
//! | Module | Job |
//! |---|---|
//! | `policy`, `cost` | When to compile, what else to compile then, and what that will cost |
//! | `backend`, `worker` | Answer the machines' requests; the compile queue and its thread |
//! | `feedback` | Which calls and branches the interpreter has seen taken |
//! | `analysis` | Value ranges, the collector's roots, and the calls to inline |
//! | `invariants` | Plans loop-invariant code motion and bounds-check elimination |
//! | `translate` | Bytecode to Cranelift's IR, with inlining and loop peeling |
//! | `passes` | Jump threading and the pairing of divisions, on that IR |
//! | `emitter`, `trampolines` | Calling conventions, and the adapters between them |
//! | `module`, `codegen` | Set up and run Cranelift, link the code and publish it |
//! | `report` | What ran as machine code, and why the rest did not |
//!
//! ```
//! use polyvm_jit::{Jit, Policy};
//! use polyvm_vm::{Backend, Executable, Function, Instr, Program, Signature, Span, Ty, Value, Vm};
//!
//! let signature = Signature { params: vec![Ty::Float], result: Some(Ty::Float) };
//! let mut double = Function::new("double", signature);
//! let x = double.params()[0];
//! double.push(Instr::AddFloat { dst: x, a: x, b: x }, Span::default());
//! double.push(Instr::Return { src: x, words: 1 }, Span::default());
//! let mut program = Program::default();
//! let double = program.add_function(double);
//!
//! let jit: Box<dyn Backend> = Box::new(Jit::new(Policy::Always, 1, Default::default()));
//! let mut vm = Vm::new(Executable::new(program, Some(jit), Default::default())?, ());
//! assert!(matches!(vm.call(double, &[Value::Float(1.5)])?, Some(Value::Float(3.0))));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analysis;
mod backend;
mod codegen;
mod cost;
mod emitter;
mod feedback;
mod invariants;
mod module;
mod passes;
mod policy;
mod report;
mod trampolines;
mod translate;
mod worker;

use polyvm_vm::{Executable, FuncId};

pub use crate::backend::Jit;
use crate::codegen::Codegen;
use crate::cost::compile_time;
use crate::feedback::Feedback;
pub use crate::policy::Policy;
pub use crate::report::{JitLog, JitReport, Refusal};
use crate::translate::Unit;

/// The assembly that the JIT makes of each function once all are hot, or the reason why it makes
/// none. Fails if the JIT can compile nothing at all.
pub fn assembly(executable: &Executable) -> Result<Vec<String>, Refusal> {
    let program = executable.program();
    let mut codegen = Codegen::new(program)?;
    let funcs = (0..program.functions.len() as u32).map(FuncId);
    for func in funcs.clone() {
        codegen.declare(program, Unit::body(func))?;
    }

    let mut feedback = Feedback::default();
    feedback.called.extend(funcs.clone());
    let listing = |func| {
        let cost = compile_time(program.function(func));
        let listing = if cost > Policy::Always.max_cost() {
            Err(Refusal::TooCostly(cost))
        } else {
            codegen.assembly(executable, Unit::body(func), &feedback)
        };
        listing.unwrap_or_else(|refusal| format!("always interpreted, because {refusal}\n"))
    };
    Ok(funcs.map(listing).collect())
}
