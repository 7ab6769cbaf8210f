//! The choice of engine, and the loader that gives a program the chosen one.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use polyvm_jit::{Jit, JitLog, JitReport, Policy};
use polyvm_runtime::Loader;
use polyvm_vm::{Backend, Control, Executable, FuncId, Program, RunError, VerifyError, Vm};

/// What runs the bytecode. All give the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Engine {
    /// Interpret, and compile what is hot
    #[default]
    Auto,
    /// Only interpret
    Interp,
    /// Compile every function before it first runs
    Jit,
}

/// The name that `--engine` takes. It is not a method, so that it stays out of the stable API.
pub fn engine_name(engine: Engine) -> &'static str {
    match engine {
        Engine::Auto => "auto",
        Engine::Interp => "interp",
        Engine::Jit => "jit",
    }
}

/// Verifies the programs of one input and attaches the JIT to them.
///
/// A front end may load further programs while its input runs, so the counts here are totals.
pub(crate) struct EngineLoader {
    engine: Engine,
    threads: usize,
    control: Arc<Control>,
    jit_log: Arc<JitLog>,
    function_count: AtomicUsize,
}

impl EngineLoader {
    pub fn new(engine: Engine, threads: usize, control: Arc<Control>) -> Self {
        Self {
            engine,
            threads,
            control,
            jit_log: Arc::default(),
            function_count: AtomicUsize::new(0),
        }
    }

    /// How many bytecode functions have been loaded.
    pub fn function_count(&self) -> usize {
        self.function_count.load(Ordering::Relaxed)
    }

    /// What the JIT has compiled so far.
    pub fn jit_report(&self) -> JitReport {
        self.jit_log.report()
    }

    fn backend(&self) -> Option<Box<dyn Backend>> {
        let policy = match self.engine {
            Engine::Auto => Policy::WhenHot,
            Engine::Jit => Policy::Always,
            Engine::Interp => return None,
        };
        Some(Box::new(Jit::new(
            policy,
            self.threads,
            self.jit_log.clone(),
        )))
    }
}

impl Loader for EngineLoader {
    fn load(&self, program: Program) -> Result<Arc<Executable>, RunError> {
        self.function_count
            .fetch_add(program.functions.len(), Ordering::Relaxed);
        Executable::new(program, self.backend(), self.control.clone()).map_err(internal_error)
    }

    fn update(
        &self,
        vm: &mut Vm,
        program: &Program,
        replaced: &[FuncId],
    ) -> Result<Arc<Executable>, RunError> {
        self.function_count
            .fetch_add(program.functions.len(), Ordering::Relaxed);
        vm.update_program(program, replaced, self.backend(), self.control.clone())
            .map_err(internal_error)
    }
}

fn internal_error(error: VerifyError) -> RunError {
    format!("{error}; this is a fault in polyvm, not in the script").into()
}
