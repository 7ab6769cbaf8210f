//! What a language supplies, and the list of languages.

use std::path::Path;
use std::sync::Arc;

use polyvm_runtime::{Environment, Scene};
use polyvm_vm::{Executable, Program, Span};

use crate::builder::DebugInfo;
use crate::diagnostic::Diagnostic;
use crate::eisenscript;
use crate::source::{FileId, Sources};

pub static LANGUAGES: &[&Language] = &[&eisenscript::LANGUAGE];

pub struct Language {
    /// The name on the command line and in JSON.
    pub name: &'static str,
    /// The name in prose.
    pub title: &'static str,
    pub extension: &'static str,
    pub line_comment: &'static str,
    /// Starts an empty script.
    pub open: fn(&Options) -> Box<dyn Script>,
    /// Whether more lines could turn this text from an error into a statement.
    pub is_unfinished: fn(&str) -> bool,
    /// The keywords and built-ins.
    pub topics: fn() -> Vec<Topic>,
}

impl Language {
    pub fn named(name: &str) -> Option<&'static Self> {
        let is_called =
            |language: &&Self| [language.name, language.extension].iter().any(|n| n.eq_ignore_ascii_case(name));
        LANGUAGES.iter().copied().find(is_called)
    }

    pub fn of_path(path: &Path) -> Option<&'static Self> {
        let extension = path.extension()?;
        LANGUAGES.iter().copied().find(|language| extension.eq_ignore_ascii_case(language.extension))
    }
}

/// Help for one keyword or built-in.
#[derive(Clone, Debug)]
pub struct Topic {
    /// Its spellings.
    pub words: Vec<&'static str>,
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
            let (example, text): (Vec<_>, Vec<_>) = lines.partition(|line| line.starts_with("    "));
            let example: Vec<_> = example.iter().map(|line| &line[4..]).collect();
            Self { words, text: text.join("\n"), example: example.join("\n") }
        };
        file.split("\n\n").map(topic).collect()
    }
}

/// What the user has chosen that bears on compiling.
#[derive(Clone, Debug)]
pub struct Options {
    pub seed: u32,
    /// `-D NAME=VALUE`
    pub defines: Vec<(String, String)>,
    /// Instances must come out in the language's own order of execution.
    pub in_order: bool,
    /// Mark statements and record variables, for the debugger.
    pub debug: bool,
    /// The source is one input of a conversation: it may replace definitions, and expects an answer.
    pub interactive: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { seed: 1, defines: Vec::new(), in_order: false, debug: false, interactive: false }
    }
}

/// What a front end works with while it compiles.
pub struct Compilation<'a> {
    pub sources: &'a mut Sources,
    pub options: &'a Options,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Compilation<'a> {
    pub fn new(sources: &'a mut Sources, options: &'a Options) -> Self {
        Self { sources, options, warnings: Vec::new() }
    }
}

pub struct Compiled {
    pub program: Program,
    pub debug: DebugInfo,
}

/// Named values, for a person to read.
pub type Facts = Vec<(String, String)>;

/// A script so far, and the state that running it has left.
///
/// A file is one input; the REPL gives many. After a failure the script is of no further use, so a caller that wants to
/// go on keeps a [`Script::fork`].
pub trait Script: Send {
    /// Compiles one more input against what has gone before.
    fn compile(&mut self, compilation: &mut Compilation<'_>, file: FileId) -> Result<Compiled, Vec<Diagnostic>>;

    /// Runs the input that was compiled last. Returns the answer to show in a conversation.
    fn run(&mut self, executable: Arc<Executable>, environment: &mut Environment<'_>) -> Result<String, Diagnostic>;

    /// All that the inputs have built.
    fn scene(&self) -> Scene;

    /// A copy that later inputs do not affect. Using it gives up the copies that were made after it.
    fn fork(&self) -> Box<dyn Script>;

    fn state(&self) -> Facts;

    fn state_json(&self) -> serde_json::Value {
        self.state().into_iter().collect()
    }

    /// The user's own names, and any other words that can follow `before` but are not among the topics.
    fn completions(&self, before: &str) -> Vec<String>;

    /// Definitions that later inputs have replaced, which a saved script must leave out.
    fn replaced(&self) -> Vec<Span> {
        Vec::new()
    }

    /// Restarts the random numbers.
    fn reseed(&mut self, _seed: u32) {}

    /// The type of the expression in `file`, if the language has expressions.
    fn type_of(&self, _compilation: &mut Compilation<'_>, _file: FileId) -> Option<Result<String, Vec<Diagnostic>>> {
        None
    }
}
