//! The contract between a language and the rest of polyvm.

use std::sync::Arc;

use polyvm_runtime::eisenscript::Job;
use polyvm_runtime::geoscript::Figure;
use polyvm_runtime::{Environment, ModelKind, Scene};
use polyvm_vm::{Executable, FuncId, Native, Vm};

use crate::codegen::{Builder, Compiled, StateView};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::edits::Edits;
use crate::syntax::source::{FileId, Sources};

pub struct Language {
    /// The name on the command line and in JSON.
    pub name: &'static str,
    /// The name in prose.
    pub title: &'static str,
    pub extension: &'static str,
    pub line_comment: &'static str,
    pub model_kind: ModelKind,
    /// Starts an empty script.
    pub open: fn(&Options) -> Box<dyn Script>,
    /// Whether more lines could turn this text from an error into a statement.
    pub is_unfinished: fn(&str) -> bool,
    /// The keywords and built-ins.
    pub topics: fn() -> Vec<Topic>,
    /// Adds a file that Simplex imports to its program. Simplex has none, since it reads its libraries itself.
    pub(crate) link: Option<Linker>,
}

impl Language {
    /// Whether `path` has this language's extension, in any letter case.
    pub fn owns(&self, path: &std::path::Path) -> bool {
        path.extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case(self.extension))
    }
}

/// Help for one keyword or built-in.
#[derive(Clone, Debug)]
pub struct Topic {
    /// Its spellings.
    pub words: Vec<&'static str>,
    /// The declaration of a built-in.
    pub usage: Option<String>,
    pub text: String,
    pub example: String,
}

impl Topic {
    /// Reads a help file: paragraphs whose first line has the words, whose indented lines are the example, and whose
    /// other lines explain.
    pub(crate) fn parse_all(file: &'static str) -> Vec<Self> {
        let topic = |paragraph: &'static str| {
            let mut lines = paragraph.lines();
            let words = lines.next().unwrap_or("").split_whitespace().collect();
            let (example, text): (Vec<_>, Vec<_>) =
                lines.partition(|line| line.starts_with("    "));
            let example: Vec<_> = example.iter().map(|line| &line[4..]).collect();
            Self {
                words,
                usage: None,
                text: text.join("\n"),
                example: example.join("\n"),
            }
        };
        file.split("\n\n").map(topic).collect()
    }
}

/// Which Simplex to follow in the four calls where its reference and its original differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Reference,
    Original,
}

/// What the user has chosen that bears on compiling.
#[derive(Clone, Debug)]
pub struct Options {
    pub seed: u32,
    /// `-D NAME=VALUE`
    pub defines: Vec<(String, String)>,
    /// The Simplex products to make, if not all.
    pub products: Option<Vec<String>>,
    pub dialect: Option<Dialect>,
    /// For [`Environment::max_solutions`].
    pub max_solutions: Option<u64>,
    /// For [`Environment::max_display`].
    pub max_display: u64,
    /// Instances must come out in the language's own order of execution.
    pub in_order: bool,
    /// Mark statements and record variables, for the debugger.
    pub debug: bool,
    /// The source is one input of a conversation: it may replace definitions, and expects an answer.
    pub interactive: bool,
    /// Even so, it is a file, and follows the rules for one.
    pub whole_file: bool,
}

impl Options {
    /// Whether the source follows the looser rules of a conversation.
    pub(crate) fn uses_repl_rules(&self) -> bool {
        self.interactive && !self.whole_file
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: 1,
            defines: Vec::new(),
            products: None,
            dialect: None,
            max_solutions: None,
            max_display: 100,
            in_order: false,
            debug: false,
            interactive: false,
            whole_file: false,
        }
    }
}

/// What a front end works with while it compiles.
pub struct Compilation<'a> {
    pub sources: &'a mut Sources,
    pub options: &'a Options,
    /// The languages whose files a script may import.
    pub languages: &'static [&'static Language],
    pub warnings: Vec<Diagnostic>,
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
            warnings: Vec::new(),
        }
    }
}

/// A script so far, and the state that running it has left.
///
/// A file is one input; the REPL gives many. After a failure the script is of no further use, so a caller that wants to
/// go on keeps a [`Script::fork`].
pub trait Script: Send {
    /// Compiles one more input against what has gone before.
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>>;

    /// Runs the input that was compiled last. Returns the answer to show in a conversation.
    fn run(
        &mut self,
        executable: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic>;

    /// All that the inputs have built.
    fn scene(&self) -> Scene;

    /// A copy that later inputs do not affect. Using it gives up the copies that were made after it.
    fn fork(&self) -> Box<dyn Script>;

    fn state(&self) -> StateView;

    /// The names that the user has defined.
    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    /// The words that can follow `before`, where those are other than the names and the keywords.
    fn completions(&self, _before: &str) -> Option<Vec<String>> {
        None
    }

    /// The accepted `inputs` as one script.
    fn transcript(&self, sources: &Sources, inputs: &[FileId]) -> String {
        Edits::default().apply(sources, inputs)
    }

    /// Whether a definition has been replaced, so that the transcript may not do what the inputs did.
    fn has_replacements(&self) -> bool {
        false
    }

    /// Restarts the random numbers.
    fn reseed(&mut self, _seed: u32) {}

    /// The type of the expression in `file`, if the language has expressions.
    fn type_of(
        &self,
        _compilation: &mut Compilation<'_>,
        _file: FileId,
    ) -> Option<Result<String, Vec<Diagnostic>>> {
        None
    }
}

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
    /// A model for each seed.
    SeededModel(Job),
    /// Points and numbers.
    Figure(Arc<dyn LinkedFigure>),
}

/// A plane figure whose functions are part of another script's program.
pub(crate) trait LinkedFigure: Send + Sync {
    /// The names of its points, in the order of [`Figure::points`].
    fn point_names(&self) -> Vec<&str>;

    /// The name of each scalar that has no imaginary part, with its index in [`Figure::scalars`].
    fn real_scalars(&self) -> Vec<(usize, &str)>;

    /// Finds the figure, on a machine that runs the importing program.
    fn find(&self, vm: &mut Vm, seed: u32) -> Result<Figure, Diagnostic>;
}
