//! Turns bytecode into machine code with Cranelift, and decides when that is worth it.
//!
//! ```
//! use polyvm_jit::{Jit, Policy};
//! use polyvm_vm::{Backend, Executable, Function, Instr, Program, Signature, Span, Ty, Value, Vm};
//!
//! let mut double = Function::new("double", Signature { params: vec![Ty::Float], result: Some(Ty::Float) });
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
mod glue;
mod invariants;
mod policy;
mod translate;

use std::sync::{Arc, LazyLock, Mutex, TryLockError};
use std::time::{Duration, Instant};

use polyvm_vm::abi::LoopEntry;
use polyvm_vm::{Backend, Executable, FuncId, Function, Label, Outcome};

use crate::codegen::Codegen;
pub use crate::policy::Policy;

/// What a [`Jit`] has done so far.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// The names of the functions that have machine code, whole or from a loop on.
    pub functions: Vec<String>,
    /// How many times machine code was made for a loop that was already running.
    pub loop_entries: usize,
    pub code_bytes: usize,
    pub time: Duration,
}

/// The [`Backend`] for one executable. Where Cranelift does not know the processor, it declines everything.
pub struct Jit {
    policy: Policy,
    /// Most scripts never need it, and setting it up takes longer than they run.
    codegen: LazyLock<Option<Mutex<Codegen>>>,
    report: Arc<parking_lot::Mutex<Report>>,
}

impl Jit {
    /// A backend that adds what it does to `report`.
    pub fn new(policy: Policy, report: Arc<parking_lot::Mutex<Report>>) -> Self {
        Self {
            policy,
            codegen: LazyLock::new(|| Codegen::new().map(Mutex::new)),
            report,
        }
    }

    fn with_codegen<T>(
        &self,
        work: impl FnOnce(&mut Codegen, &mut Report) -> Option<T>,
    ) -> Outcome<T> {
        let started = Instant::now();
        let Some(codegen) = &*self.codegen else {
            return Outcome::Declined;
        };
        let locked = match codegen.try_lock() {
            Err(TryLockError::WouldBlock) if self.policy == Policy::WhenHot => {
                return Outcome::Busy;
            }
            Err(TryLockError::WouldBlock) => codegen.lock().ok(),
            other => other.ok(),
        };
        let Some(mut codegen) = locked else {
            return Outcome::Declined;
        };
        let mut report = self.report.lock();
        let made = work(&mut codegen, &mut report);
        report.time += started.elapsed();
        made.map_or(Outcome::Declined, Outcome::Ready)
    }
}

// SAFETY: `translate` follows the ABI and matches the interpreter instruction by instruction, which the property tests
// check. The code is freed only when `Codegen` is dropped.
#[allow(unsafe_code)]
unsafe impl Backend for Jit {
    fn patience(&self, function: &Function) -> i64 {
        self.policy.patience(function)
    }

    fn compile(&self, executable: &Executable, func: FuncId, budgets: &[i64]) -> Outcome<()> {
        if !policy::is_compilable(executable.program().function(func)) {
            return Outcome::Declined;
        }
        self.with_codegen(|codegen, report| {
            codegen.compile(
                executable,
                &self.policy.batch(executable, func, budgets),
                report,
            )?;
            executable.slots()[func.index()].is_compiled().then_some(())
        })
    }

    fn compile_loop(
        &self,
        executable: &Executable,
        func: FuncId,
        head: Label,
        budgets: &[i64],
    ) -> Outcome<LoopEntry> {
        if !policy::is_compilable(executable.program().function(func)) {
            return Outcome::Declined;
        }
        self.with_codegen(|codegen, report| {
            if let Some(entry) = codegen.loop_entry(func, head) {
                return Some(entry);
            }
            let mut callees = self.policy.batch(executable, func, budgets);
            callees.retain(|&callee| callee != func);
            codegen.compile(executable, &callees, report)?;
            codegen.compile_loop(executable, func, head, report)
        })
    }
}

/// The assembly that the JIT makes of each function, or `None` if Cranelift does not know this processor.
pub fn assembly(executable: &Executable) -> Option<Vec<String>> {
    let mut codegen = Codegen::new()?;
    let functions = (0..).map(FuncId).zip(&executable.program().functions);
    let compilable: Vec<_> = functions
        .clone()
        .filter(|(_, f)| policy::is_compilable(f))
        .map(|(id, _)| id)
        .collect();
    codegen.declare(executable, &compilable)?;
    let listing = |(id, function)| match policy::is_compilable(function) {
        true => codegen.assembly(executable, id),
        false => Some("too long to compile; always interpreted\n".to_owned()),
    };
    functions.map(listing).collect()
}
