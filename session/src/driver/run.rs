//! Runs a compiled input, and accepts it if it succeeds.

use std::mem;
use std::sync::Arc;
use std::time::{Duration, Instant};

use polyvm_compiler::{DebugInfo, Diagnostic, FileId, ResolvedDiagnostic, Script, Snapshotter};
use polyvm_jit::JitReport;
use polyvm_runtime::Environment;
use polyvm_runtime::geometry::{Keep, SharedSink};
use polyvm_vm::{Debugger, Executable, on_large_stack};

use super::{AcceptedInput, Driver};
use crate::Error;
use crate::engine::EngineLoader;

/// An input that has compiled but not yet run. Dropping it leaves the driver's script as it was.
pub struct CompiledInput<'a> {
    pub(super) driver: &'a mut Driver,
    pub(super) file: FileId,
    /// The fork of the driver's script that the input was compiled on.
    pub(super) script: Box<dyn Script>,
    pub(super) loader: EngineLoader,
    pub(super) executable: Arc<Executable>,
    pub(super) debug_info: DebugInfo,
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) rendered_warnings: Vec<String>,
    pub(super) compile_time: Duration,
}

/// The choices for one run. By default, instances are only counted and measured.
#[derive(Default)]
pub struct RunOptions {
    /// Is given instances as they are made.
    pub sink: Option<SharedSink>,
    /// What the scene must hold of its instances afterwards.
    pub keep: Keep,
    /// No output needs what the script prints, so the scene need not hold it.
    pub discards_printed_text: bool,
    /// See [`Environment::is_last_input`].
    pub is_last_input: bool,
    /// Is called before each statement of an input that was compiled for debugging.
    pub debugger: Option<Box<dyn Debugger>>,
}

impl RunOptions {
    /// The options for a run that streams nothing and has no debugger.
    pub fn keeping(keep: Keep) -> Self {
        Self {
            keep,
            ..Self::default()
        }
    }
}

/// What a successful run has to say, and what it cost.
pub struct Outcome {
    /// What the REPL shows in reply to the input.
    pub answer: String,
    /// Things that the user should know, such as that a limit cut the model short.
    pub notes: Vec<String>,
    /// The warnings that the run has added to those of the compiler, each with its line.
    pub warnings: Vec<String>,
    /// The time from source text to verified bytecode.
    pub compile_time: Duration,
    /// The time of the run, which includes the JIT's.
    pub run_time: Duration,
    /// How many functions were loaded, counting those of programs that the run itself loaded.
    pub function_count: usize,
    /// What the JIT compiled.
    pub jit: JitReport,
}

impl<'a> CompiledInput<'a> {
    /// The driver that compiled it.
    pub fn driver(&self) -> &Driver {
        self.driver
    }

    /// The input's own text among the driver's sources.
    pub fn file(&self) -> FileId {
        self.file
    }

    /// The verified bytecode.
    pub fn executable(&self) -> &Executable {
        &self.executable
    }

    /// The compiler's warnings, each with its line.
    pub fn warnings(&self) -> &[String] {
        &self.rendered_warnings
    }

    /// The same warnings as data.
    pub fn diagnostics(&self) -> Vec<ResolvedDiagnostic> {
        self.driver.reporter().resolve(&self.warnings)
    }

    /// Whether the compiler has warned that the model will be empty.
    pub fn is_known_to_be_empty(&self) -> bool {
        self.warnings.iter().any(|it| it.is_empty_model())
    }

    /// See [`Script::snapshotter`].
    pub fn snapshotter(&self) -> Option<Snapshotter> {
        self.script.snapshotter()
    }

    /// Hands over what a debugger needs. It is empty unless the input was compiled for debugging.
    pub fn take_debug_info(&mut self) -> DebugInfo {
        mem::take(&mut self.debug_info)
    }

    /// Runs the input. If that succeeds, what it has built becomes part of the driver's script.
    pub fn run(self, options: RunOptions) -> Result<Outcome, Error> {
        self.run_tentatively(options).map(RanInput::accept)
    }

    /// Runs the input, and leaves it to the caller whether what it has built is kept.
    pub(crate) fn run_tentatively(self, options: RunOptions) -> Result<RanInput<'a>, Error> {
        let Self {
            driver,
            file,
            mut script,
            loader,
            executable,
            mut warnings,
            compile_time,
            ..
        } = self;
        let mut environment = Environment {
            loader: &loader,
            threads: driver.options().thread_count(),
            control: driver.control.clone(),
            progress: driver.progress.clone(),
            echo: driver.echo,
            keeps_printed_text: !options.discards_printed_text,
            is_last_input: options.is_last_input,
            sink: options.sink,
            keep: options.keep,
            debugger: options.debugger,
            max_solutions: driver.config.front_end.max_solutions,
            max_display: driver.config.front_end.max_display,
            notes: Vec::new(),
        };

        let started = Instant::now();
        let result = on_large_stack(|| script.run(executable, &mut environment));
        driver.end_progress();
        let answer = result.map_err(|error| driver.error(&[error.or_in(&driver.sources, file)]))?;
        let run_warnings = script.take_warnings();
        let outcome = Outcome {
            answer,
            notes: environment.notes,
            warnings: driver.reporter().render(&run_warnings),
            compile_time,
            run_time: started.elapsed(),
            function_count: loader.function_count(),
            jit: loader.jit_report(),
        };
        warnings.extend(run_warnings);
        Ok(RanInput {
            driver,
            file,
            script,
            warnings,
            outcome,
        })
    }
}

/// An input that has run without an error. Dropping it leaves the driver's script as it was.
pub(crate) struct RanInput<'a> {
    driver: &'a mut Driver,
    file: FileId,
    script: Box<dyn Script>,
    warnings: Vec<Diagnostic>,
    outcome: Outcome,
}

impl RanInput<'_> {
    /// Makes what the input has built part of the driver's script.
    pub fn accept(self) -> Outcome {
        let driver = self.driver;
        let script_before = mem::replace(&mut driver.script, self.script);
        driver.history.push(AcceptedInput {
            file: self.file,
            script_before,
            warnings: self.warnings,
        });
        driver.export_request.functions = self.outcome.function_count;
        driver.export_request.jit_functions = self.outcome.jit.functions.len();
        self.outcome
    }
}
