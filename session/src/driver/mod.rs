//! The compiler driver: takes each input from source text through bytecode to a scene.
//!
//! A file is one input, and the REPL gives many. Each input is a transaction. It is compiled and
//! run on a fork of the language's [`Script`], and the fork replaces the current script only if
//! both steps succeed. The script that it replaces goes on a stack, so undoing an input is a pop.
//!
//! For example, after the Zomic inputs `blue 0`, `mauve 0` (an error) and `red 1`, the current
//! script has two struts, and the stack holds the empty script and the one with the blue strut.

mod compile;
mod config;
mod export;
mod run;
mod runner;
mod timeline;

use std::sync::Arc;

use polyvm_compiler::{
    Diagnostic, FileId, Language, Navigator, ResolvedDiagnostic, Script, Sources,
};
use polyvm_export::Request;
use polyvm_runtime::{Echo, Progress, Scene};
use polyvm_vm::{Control, Executable};

pub use self::config::DriverConfig;
pub use self::run::{CompiledInput, Outcome, RunOptions};
pub use self::timeline::Timeline;
use crate::monitor::Monitor;
use crate::reporter::Reporter;
use crate::{Engine, Error, Options};

/// An input that has run without an error.
struct AcceptedInput {
    file: FileId,
    script_before: Box<dyn Script>,
    /// Those of the compiler, and then those of the run.
    warnings: Vec<Diagnostic>,
}

/// The inputs so far in one language, and what they have built.
///
/// It enforces no limit by itself: a caller that wants them does its work inside
/// [`Self::monitor`].
pub struct Driver {
    config: DriverConfig,
    sources: Sources,
    script: Box<dyn Script>,
    history: Vec<AcceptedInput>,
    last_executable: Option<Arc<Executable>>,
    control: Arc<Control>,
    progress: Arc<Progress>,
    /// What the formats are told beside the scene.
    export_request: Request,
    echo: Echo,
    is_colored: bool,
}

impl Driver {
    /// Starts with no inputs. It prints nothing, and its messages have no colour.
    pub fn new(mut config: DriverConfig) -> Self {
        config.front_end.seed = config.options.seed;
        config.front_end.defines = config.options.defines.clone();
        Self {
            script: (config.language.open)(&config.front_end),
            config,
            sources: Sources::default(),
            history: Vec::new(),
            last_executable: None,
            control: Arc::default(),
            progress: Arc::default(),
            export_request: Request::default(),
            echo: Echo::Nowhere,
            is_colored: false,
        }
    }

    /// A driver with the same settings and sources, but no inputs.
    #[must_use]
    pub fn sibling(&self) -> Self {
        Self {
            sources: self.sources.clone(),
            control: self.control.clone(),
            echo: self.echo,
            is_colored: self.is_colored,
            ..Self::new(self.config.clone())
        }
    }

    /// Goes on from `script`, whose spans must be of this driver's sources.
    pub fn set_script(&mut self, script: Box<dyn Script>) {
        self.script = script;
        self.history.clear();
    }

    /// The configuration, with the changes that have been made since the start.
    pub fn config(&self) -> &DriverConfig {
        &self.config
    }

    /// The language of every input.
    pub fn language(&self) -> &'static Language {
        self.config.language
    }

    /// The current seed, engine and limits.
    pub fn options(&self) -> &Options {
        &self.config.options
    }

    /// The text of every input, whether or not it was accepted, and of all that they include.
    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// The state that the accepted inputs have left.
    pub fn script(&self) -> &dyn Script {
        &*self.script
    }

    /// See [`Script::navigator`].
    pub fn navigator(&mut self) -> Option<&mut dyn Navigator> {
        self.script.navigator()
    }

    /// All that the accepted inputs have built.
    pub fn scene(&self) -> Scene {
        self.script.scene()
    }

    /// The accepted inputs, oldest first.
    pub fn inputs(&self) -> impl DoubleEndedIterator<Item = FileId> {
        self.history.iter().map(|input| input.file)
    }

    /// The last accepted input.
    pub fn last_input(&self) -> Option<FileId> {
        self.inputs().next_back()
    }

    /// The warnings of the last accepted input, from both its compiling and its run.
    pub fn last_warnings(&self) -> Vec<ResolvedDiagnostic> {
        let warnings = self.history.last().map(|input| &input.warnings);
        self.reporter().resolve(warnings.into_iter().flatten())
    }

    /// The program of the last input that compiled, even if it failed or has been undone.
    pub fn last_executable(&self) -> Option<&Executable> {
        self.last_executable.as_deref()
    }

    /// The length of that program's bytecode.
    pub fn instruction_count(&self) -> usize {
        let executables = self.last_executable.iter();
        let functions = executables.flat_map(|executable| &executable.program().functions);
        functions.map(|function| function.code().len()).sum()
    }

    /// The flag that stops a run or an export.
    pub fn control(&self) -> &Arc<Control> {
        &self.control
    }

    /// How far the current run or export has come.
    pub fn progress(&self) -> &Arc<Progress> {
        &self.progress
    }

    /// Makes later inputs heed `control`, so that one signal handler can stop many drivers.
    pub fn set_control(&mut self, control: Arc<Control>) {
        self.control = control;
    }

    /// Makes later inputs and exports count their work in `progress`.
    pub(crate) fn set_progress(&mut self, progress: Arc<Progress>) {
        self.progress = progress;
    }

    /// Chooses whether errors and warnings have a terminal's colour codes.
    pub fn set_colored(&mut self, is_colored: bool) {
        self.is_colored = is_colored;
    }

    /// Chooses where the text that a script prints is shown as it runs.
    pub fn set_echo(&mut self, echo: Echo) {
        self.echo = echo;
    }

    /// Chooses the engine for later inputs.
    pub fn set_engine(&mut self, engine: Engine) {
        self.config.options.engine = engine;
    }

    /// Compiles later inputs for the REPL: they may replace definitions, and they give an answer.
    pub fn set_interactive(&mut self) {
        self.config.front_end.interactive = true;
        // `:view` may come at any time, and a click there asks which input made a part.
        self.config.front_end.records_sources = true;
    }

    /// Says that the model may be shown in a picture or a viewer. This must come before the input
    /// is compiled.
    pub fn set_may_be_shown(&mut self) {
        self.config.front_end.may_be_shown = true;
    }

    /// Says that inputs are only to be checked, so that the compiler has the last word on them.
    pub fn set_dry_run(&mut self) {
        self.config.front_end.is_dry_run = true;
    }

    /// Restarts the random numbers from `seed`, and keeps all that has been built.
    pub fn reseed(&mut self, seed: u32) {
        self.set_seed(seed);
        self.script.reseed(seed);
    }

    /// Forgets every input, and starts again from `seed`.
    pub fn restart(&mut self, seed: u32) {
        self.set_seed(seed);
        self.sources = Sources::default();
        self.history = Vec::new();
        self.script = (self.config.language.open)(&self.config.front_end);
    }

    /// Forgets every input, and starts again with other options.
    pub fn restart_with(&mut self, config: DriverConfig) {
        self.config = config;
        self.config.front_end.defines = self.config.options.defines.clone();
        self.restart(self.config.options.seed);
    }

    fn set_seed(&mut self, seed: u32) {
        self.config.options.seed = seed;
        self.config.front_end.seed = seed;
    }

    /// Takes back the last accepted input, and returns it.
    pub fn undo(&mut self) -> Option<FileId> {
        let input = self.history.pop()?;
        self.script = input.script_before;
        Some(input.file)
    }

    /// Moves a named point of the figure as near to `goal` as the rules allow.
    pub fn drag(&mut self, point: &str, goal: [f64; 2]) -> Result<(), Error> {
        let result = self.script.drag(point, goal);
        result.map_err(|error| self.reporter().error_in_last_input(error))
    }

    /// Forgets an earlier stop, which would otherwise end the next run or export at once.
    pub fn clear_stop(&self) {
        self.control.reset();
    }

    /// A watchdog for this driver's limits.
    pub fn monitor(&self) -> Monitor {
        Monitor::new(self.options(), self.control.clone())
    }

    fn reporter(&self) -> Reporter<'_> {
        Reporter {
            sources: &self.sources,
            options: self.options(),
            last_input: self.last_input(),
            is_colored: self.is_colored,
        }
    }

    /// One error for all of `diagnostics`.
    fn error(&self, diagnostics: &[Diagnostic]) -> Error {
        self.reporter().error(diagnostics)
    }

    /// Says that nothing is being counted, so that a progress bar gives way to a spinner.
    fn end_progress(&self) {
        self.progress.begin("", None);
    }
}
