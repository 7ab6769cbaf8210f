//! Gives programs their engine, and keeps count of what that does.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;
use polyvm_jit::{Jit, Policy, Report};
use polyvm_runtime::Loader;
use polyvm_vm::{Backend, Control, Executable, Program, RunError};

/// What runs the bytecode. All give the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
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

impl Engine {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Interp => "interp",
            Self::Jit => "jit",
        }
    }
}

/// The loader for one input.
pub(crate) struct Machinery {
    engine: Engine,
    control: Arc<Control>,
    report: Arc<Mutex<Report>>,
    functions: AtomicUsize,
}

impl Machinery {
    pub fn new(engine: Engine, control: Arc<Control>) -> Self {
        Self {
            engine,
            control,
            report: Arc::default(),
            functions: AtomicUsize::new(0),
        }
    }

    pub fn functions(&self) -> usize {
        self.functions.load(Ordering::Relaxed)
    }

    pub fn report(&self) -> Report {
        self.report.lock().clone()
    }
}

impl Loader for Machinery {
    fn load(&self, program: Program) -> Result<Arc<Executable>, RunError> {
        let policy = match self.engine {
            Engine::Auto => Some(Policy::WhenHot),
            Engine::Jit => Some(Policy::Always),
            Engine::Interp => None,
        };
        let backend = policy
            .map(|policy| Box::new(Jit::new(policy, self.report.clone())) as Box<dyn Backend>);
        self.functions
            .fetch_add(program.functions.len(), Ordering::Relaxed);
        Executable::new(program, backend, self.control.clone()).map_err(|error| {
            format!("{error}; this is a fault in polyvm, not in the script").into()
        })
    }
}
