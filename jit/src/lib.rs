//! Turns bytecode into machine code with Cranelift, and decides when that is worth it.
//!
//! This is a method JIT with one tier. A function is compiled when it becomes hot, and a loop that
//! is already running in the interpreter moves into machine code by on-stack replacement (OSR).
//! Registers have static types, so the code never speculates and there is no deoptimisation.
//!
//! | Module | Job |
//! |---|---|
//! | `policy` | When to compile, and which callees to compile at the same time |
//! | `invariants` | Plans loop-invariant code motion and bounds-check elimination |
//! | `translate` | Bytecode to Cranelift's IR, with inlining and loop peeling |
//! | `emitter`, `trampolines` | Calling conventions, and the adapters between them |
//! | `codegen` | Runs Cranelift, links the code and publishes it |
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
//! let jit: Box<dyn Backend> = Box::new(Jit::new(Policy::Always, Default::default()));
//! let mut vm = Vm::new(Executable::new(program, Some(jit), Default::default())?, ());
//! assert!(matches!(vm.call(double, &[Value::Float(1.5)])?, Some(Value::Float(3.0))));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod codegen;
mod emitter;
mod invariants;
mod policy;
mod report;
mod trampolines;
mod translate;

use std::sync::{Arc, LazyLock, Mutex, TryLockError};
use std::time::Instant;

use polyvm_vm::abi::OsrEntry;
use polyvm_vm::{Backend, CompileOutcome, Executable, FuncId, Function, Label};

use crate::codegen::Codegen;
pub use crate::policy::Policy;
pub use crate::report::JitReport;

/// The [`Backend`] for one executable. Where Cranelift does not know the processor, it declines
/// everything.
pub struct Jit {
    policy: Policy,
    /// Made on first use: most scripts never need it, and setting it up takes longer than they run.
    /// The lock is the standard one for its poisoning, which keeps a code generator that has
    /// panicked from being used again.
    codegen: LazyLock<Option<Mutex<Codegen>>>,
    report: Arc<parking_lot::Mutex<JitReport>>,
}

impl Jit {
    /// A backend that adds what it does to `report`.
    pub fn new(policy: Policy, report: Arc<parking_lot::Mutex<JitReport>>) -> Self {
        Self {
            policy,
            codegen: LazyLock::new(|| Codegen::new().map(Mutex::new)),
            report,
        }
    }

    /// Does `work` under the code generator's lock, and adds its time to the report.
    fn with_codegen<T>(
        &self,
        work: impl FnOnce(&mut Codegen, &mut JitReport) -> Option<T>,
    ) -> CompileOutcome<T> {
        let started = Instant::now();
        let Some(codegen) = &*self.codegen else {
            return CompileOutcome::Declined;
        };
        let locked = match codegen.try_lock() {
            // Interpreting some more is better than waiting for another thread's compilation.
            Err(TryLockError::WouldBlock) if self.policy == Policy::WhenHot => {
                return CompileOutcome::Busy;
            }
            Err(TryLockError::WouldBlock) => codegen.lock().ok(),
            other => other.ok(),
        };
        let Some(mut codegen) = locked else {
            return CompileOutcome::Declined;
        };

        let mut report = self.report.lock();
        let compiled = work(&mut codegen, &mut report);
        report.time += started.elapsed();
        compiled.map_or(CompileOutcome::Declined, CompileOutcome::Ready)
    }
}

// SAFETY: `translate` follows the ABI and matches the interpreter instruction by instruction, which
// the property tests check. The code is freed only when `Codegen` is dropped.
#[allow(unsafe_code)]
unsafe impl Backend for Jit {
    fn hot_threshold(&self, function: &Function) -> i64 {
        self.policy.hot_threshold(function)
    }

    fn compile(
        &self,
        executable: &Executable,
        func: FuncId,
        budgets: &[i64],
    ) -> CompileOutcome<()> {
        if !policy::is_compilable(executable.program().function(func)) {
            return CompileOutcome::Declined;
        }
        self.with_codegen(|codegen, report| {
            let batch = self.policy.batch(executable, func, budgets);
            codegen.compile(executable, &batch, report)?;
            executable.slots()[func.index()].is_compiled().then_some(())
        })
    }

    fn compile_osr(
        &self,
        executable: &Executable,
        func: FuncId,
        head: Label,
        budgets: &[i64],
    ) -> CompileOutcome<OsrEntry> {
        if !policy::is_compilable(executable.program().function(func)) {
            return CompileOutcome::Declined;
        }
        self.with_codegen(|codegen, report| {
            if let Some(entry) = codegen.osr_entry(func, head) {
                return Some(entry);
            }

            // The warm callees go first, so that the loop can call them directly.
            let mut callees = self.policy.batch(executable, func, budgets);
            callees.retain(|&callee| callee != func);
            codegen.compile(executable, &callees, report)?;
            codegen.compile_osr(executable, func, head, report)
        })
    }
}

/// The assembly that the JIT makes of each function, or `None` if Cranelift does not know this
/// processor.
pub fn assembly(executable: &Executable) -> Option<Vec<String>> {
    let mut codegen = Codegen::new()?;
    let functions = (0..).map(FuncId).zip(&executable.program().functions);
    let compilable: Vec<_> = functions
        .clone()
        .filter(|(_, f)| policy::is_compilable(f))
        .map(|(id, _)| id)
        .collect();
    codegen.declare(executable, &compilable)?;

    let mut listings = Vec::new();
    for (id, function) in functions {
        if policy::is_compilable(function) {
            listings.push(codegen.assembly(executable, id)?);
        } else {
            listings.push("too long to compile; always interpreted\n".to_owned());
        }
    }
    Some(listings)
}
