//! The contract between a language and the rest of polyvm.

use std::path::Path;
use std::sync::Arc;

use polyvm_runtime::eisenscript::Job;
use polyvm_runtime::geoscript::Figure;
use polyvm_runtime::zomic::Route;
use polyvm_runtime::{Environment, Loader, ModelKind, Scene};
use polyvm_vm::{Executable, Fault, FuncId, Native, Program, RunError, Vm};

use crate::codegen::{Builder, Compiled, PausedVm, StateView};
use crate::index::Index;
use crate::language_options::LanguageOption;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, Sources};
pub use crate::topic::Topic;
use crate::transcript::Edits;

/// The description of one language. Shared code works from this, and never from a language's name.
pub struct Language {
    /// The name on the command line and in JSON.
    pub name: &'static str,
    /// The name in prose.
    pub title: &'static str,
    /// The extension of its files, without the dot.
    pub extension: &'static str,
    /// What starts a comment that runs to the end of the line.
    pub line_comment: &'static str,
    pub model_kind: ModelKind,
    /// The options that it heeds, of those that not every language does.
    pub(crate) options: &'static [LanguageOption],
    /// Starts an empty script.
    pub open: fn(&Options) -> Box<dyn Script>,
    /// Whether more lines could make this text valid, so that the REPL should wait for them.
    pub is_unfinished: fn(&str) -> bool,
    /// The help for its keywords and built-ins.
    pub topics: fn() -> Vec<Topic>,
    /// Checks a file, and finds out what its words mean, for an editor.
    pub(crate) index: fn(&mut Compilation<'_>, FileId) -> Index,
    /// Compiles a file that Simplex imports into the importer's program. Simplex itself has no
    /// linker, since it reads its own libraries directly.
    pub(crate) link: Option<Linker>,
}

impl Language {
    /// Whether `path` has this language's extension, in any letter case.
    pub fn owns(&self, path: &Path) -> bool {
        path.extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case(self.extension))
    }
}

/// Which Simplex to follow in the four calls where its reference and its original differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// What the language's reference says.
    Reference,
    /// What the original implementation does.
    Original,
}

/// The user's choices that affect compiling.
#[derive(Clone, Debug)]
pub struct Options {
    /// The seed of all random numbers.
    pub seed: u32,
    /// The name and value of each `-D NAME=VALUE`.
    pub defines: Vec<(String, String)>,
    /// Which frame of an animation to build, counting from 0.
    pub frame: u32,
    /// How many frames the animation has. A still has one.
    pub frames: u32,
    /// The Simplex products to make, if not all.
    pub products: Option<Vec<String>>,
    pub dialect: Option<Dialect>,
    /// The number of facets of Simplex's round shapes, where a call gives none.
    pub detail: Option<u32>,
    /// For [`Environment::max_solutions`].
    pub max_solutions: Option<u64>,
    /// For [`Environment::max_display`].
    pub max_display: u64,
    /// Instances must come out in the language's own order of execution.
    pub in_order: bool,
    /// The model may be shown in a picture or a viewer, so it is worth compiling a form that shares
    /// its repeated parts.
    pub may_be_shown: bool,
    /// A viewer may ask which line made a part. Zomic and Blox record that in any case, since it
    /// costs them nothing.
    pub records_sources: bool,
    /// Mark statements and record variables, for the debugger.
    pub debug: bool,
    /// The source is one input of the REPL: it may replace definitions, and its run gives an answer
    /// to show.
    pub interactive: bool,
    /// The input is a whole file that has been loaded into the REPL. It must obey the rules for
    /// files, not the looser ones for typed input.
    pub whole_file: bool,
    /// Only the errors and warnings are wanted, so no script may be run for the sake of its result.
    pub checks_only: bool,
    /// The script is not going to run, so the compiler warns of a lack that a run would judge by
    /// its outputs.
    pub is_dry_run: bool,
}

impl Options {
    /// Whether the source was typed at the REPL, and so follows its looser rules.
    pub(crate) fn uses_repl_rules(&self) -> bool {
        self.interactive && !self.whole_file
    }
}

/// A `Build` can have millions of solutions, and the model lays out every one that is kept.
const DEFAULT_MAX_DISPLAY: u64 = 100;

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: 1,
            defines: Vec::new(),
            frame: 0,
            frames: 1,
            products: None,
            dialect: None,
            detail: None,
            max_solutions: None,
            max_display: DEFAULT_MAX_DISPLAY,
            in_order: false,
            may_be_shown: false,
            records_sources: false,
            debug: false,
            interactive: false,
            whole_file: false,
            checks_only: false,
            is_dry_run: false,
        }
    }
}

/// What a front end works with while it compiles.
pub struct Compilation<'a> {
    pub sources: &'a mut Sources,
    pub options: &'a Options,
    /// The languages whose files a script may import.
    pub languages: &'static [&'static Language],
    /// What runs a script whose result is needed to compile another, if that is possible.
    pub runner: Option<&'a dyn Runner>,
    pub warnings: Vec<Diagnostic>,
    /// The index to add to, if the file is being compiled for an editor.
    pub(crate) index: Option<Index>,
}

/// Runs a script to its end while another is being compiled.
pub trait Runner: Sync {
    /// Runs the input that `script` has just compiled. What it prints is dropped.
    fn run(&self, script: &mut dyn Script, compiled: Compiled) -> Result<(), Diagnostic>;
}

impl<'a> Compilation<'a> {
    pub fn new(
        sources: &'a mut Sources,
        options: &'a Options,
        languages: &'static [&'static Language],
    ) -> Self {
        Self {
            sources,
            options,
            languages,
            runner: None,
            warnings: Vec::new(),
            index: None,
        }
    }

    #[must_use]
    pub fn with_runner(mut self, runner: &'a dyn Runner) -> Self {
        self.runner = Some(runner);
        self
    }
}

/// A script so far, and the state that running it has left.
///
/// A file is one input; the REPL gives many. After a failure the script is of no further use, so a
/// caller that wants to go on keeps a [`Script::fork`].
pub trait Script: Send {
    /// Compiles one more input, which may use what the earlier ones have defined.
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>>;

    /// Makes the program of the input that was compiled last ready to run.
    fn load(&mut self, program: Program, loader: &dyn Loader) -> Result<Arc<Executable>, RunError> {
        loader.load(program)
    }

    /// Runs the input that was loaded last. Returns the answer for the REPL to show.
    fn run(
        &mut self,
        executable: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic>;

    /// Hands over the warnings that only running the last input has brought to light.
    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// All that the inputs have built.
    fn scene(&self) -> Scene;

    /// A snapshot that later inputs do not affect. Snapshots form a stack: once an earlier one has
    /// been used, those taken after it are no longer valid.
    ///
    /// One is taken for each input and kept for `:undo`, so it must share all that can be large.
    fn fork(&self) -> Box<dyn Script>;

    /// What a debugger needs to look into the run of the input that has been loaded. This is asked
    /// for before the run, during which the script itself is busy.
    fn snapshotter(&self) -> Option<Snapshotter> {
        None
    }

    /// What `:state` shows.
    fn state(&self) -> StateView;

    /// The names that the user has defined.
    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    /// The words to complete after the text `before`, if they are not the usual names and keywords.
    fn completions(&self, _before: &str) -> Option<Vec<String>> {
        None
    }

    /// What to list for `word`, which is one of the completions after `before`, if not the word.
    fn describe_completion(&self, _before: &str, _word: &str) -> Option<String> {
        None
    }

    /// What `:mark` and `:to` work on, if the language has a turtle.
    fn navigator(&mut self) -> Option<&mut dyn Navigator> {
        None
    }

    /// The accepted `inputs` as one script that builds the same model, to be saved in `folder`.
    fn transcript(&self, sources: &Sources, inputs: &[FileId], _folder: &Path) -> String {
        Edits::default().apply(sources, inputs)
    }

    /// Whether the model may depend on the seed in a way that the transcript does not hold.
    fn needs_seed(&self) -> bool {
        false
    }

    /// Restarts the random numbers.
    fn reseed(&mut self, _seed: u32) {}

    /// The input that tests whether each of the `rules` is true, if the language has one.
    fn check_statement(&self, _rules: &str) -> Option<String> {
        None
    }

    /// Moves the named point of a figure as near to `goal` as its rules allow. This does nothing
    /// unless the script is one file, compiled with [`Options::may_be_shown`].
    fn drag(&mut self, _point: &str, _goal: [f64; 2]) -> Result<(), Diagnostic> {
        Ok(())
    }

    /// The type of the expression in `file`, if the language has expressions.
    fn type_of(
        &self,
        _compilation: &mut Compilation<'_>,
        _file: FileId,
    ) -> Option<Result<String, Vec<Diagnostic>>> {
        None
    }
}

/// Remembers places where a turtle has been, and finds the way to them.
pub trait Navigator {
    /// Gives the present location a name, and describes it.
    fn mark(&mut self, name: &str) -> String;

    /// The names of all the marks, in order.
    fn marks(&self) -> Vec<String>;

    /// A short way to one of the marks, if there is one.
    fn route_to(&self, name: &str) -> Option<Route>;
}

/// Makes a script of its own from a run that has paused. Its scene is the model so far, and its
/// inputs see the variables that are in scope. Nothing that they do affects the run.
pub type Snapshotter = Box<dyn Fn(&PausedVm<'_>) -> Result<Box<dyn Script>, Fault> + Send>;

/// Adds the functions of a whole file to the program of a script that imports it.
pub(crate) type Linker =
    fn(&mut Builder, &mut Compilation<'_>, FileId) -> Result<Link, Vec<Diagnostic>>;

/// What a file offers to the program that imports it.
pub(crate) enum Link {
    /// One model. After `main` has run, `unite` makes a solid of what it built.
    Model {
        main: FuncId,
        unite: &'static Native,
    },
    /// A model for each seed, which these jobs build in turn.
    SeededModel(Vec<Job>),
    /// Points and numbers.
    Figure(Arc<dyn LinkedFigure>),
}

/// A plane figure whose functions are part of another script's program.
pub(crate) trait LinkedFigure: Send + Sync {
    /// The names of its points, in the order of [`Figure::points`].
    fn point_names(&self) -> Vec<&str>;

    /// The name of each scalar that has no imaginary part, with its index in [`Figure::scalars`].
    fn real_scalars(&self) -> Vec<(usize, &str)>;

    /// Solves for the figure, on a VM that runs the importing program.
    fn find(&self, vm: &mut Vm, seed: u32) -> Result<Figure, Diagnostic>;
}
