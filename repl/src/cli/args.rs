//! The command line's grammar.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Args, Parser, Subcommand};
use polyvm_compiler::{LANGUAGES, Language};
use polyvm_export::FORMATS;
use polyvm_runtime::text::listed;

use super::process;
use crate::session::language_named;
use crate::{Engine, Error, Options, Session, memory};

const EXAMPLES: &str = "\
Examples:
  polyvm run tree.es -o tree.obj             build a model and write it
  polyvm run tree.es --seed 7 -D DEPTH=12    with another seed, and one #define changed
  polyvm repl --lang zomic                   type struts, and ask where you are
  polyvm check *.es                          report errors without running";

/// The default memory limit, as a share of the machine's memory.
const MEMORY_SHARE: f64 = 0.75;

/// One virtual machine for five small geometry languages
#[derive(Parser)]
#[command(name = "polyvm", version, after_help = EXAMPLES)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Compile and run a script
    #[command(after_help = EXAMPLES)]
    Run(RunArgs),
    /// Type statements and look at the machine's state. This is what `polyvm` alone does
    Repl {
        /// A script to run first
        file: Option<PathBuf>,
        #[command(flatten)]
        script: ScriptArgs,
        #[command(flatten)]
        machine: MachineArgs,
    },
    /// Report errors and warnings without running
    Check {
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
        #[command(flatten)]
        script: ScriptArgs,
    },
    /// Show the bytecode, with its source lines
    Disasm {
        file: PathBuf,
        /// Add the machine code that the JIT makes of it
        #[arg(long)]
        native: bool,
        #[command(flatten)]
        script: ScriptArgs,
    },
    /// Time each engine on a script
    Bench(BenchArgs),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub fn default_repl() -> Self {
        Cli::parse_from(["polyvm", "repl"]).command.expect("a command was given")
    }
}

#[derive(Args)]
pub(super) struct RunArgs {
    /// The script, or - for standard input
    pub file: PathBuf,
    /// Write the model here; the extension picks the format, and - is standard output. May repeat
    #[arg(short, long = "output", value_name = "OUT")]
    pub outputs: Vec<PathBuf>,
    /// The format for `-o -`, or in place of the extension's
    #[arg(long, ignore_case = true, value_parser = formats())]
    pub format: Option<String>,
    /// Report the time in each phase, what was compiled, and peak memory
    #[arg(long)]
    pub stats: bool,
    #[command(flatten)]
    pub script: ScriptArgs,
    #[command(flatten)]
    pub machine: MachineArgs,
}

#[derive(Args)]
pub(super) struct BenchArgs {
    pub file: PathBuf,
    /// Runs on each engine, of which the fastest counts
    #[arg(long, value_name = "N", default_value = "3")]
    pub runs: NonZeroUsize,
    #[command(flatten)]
    pub script: ScriptArgs,
    #[command(flatten)]
    pub machine: MachineArgs,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Script")]
pub(crate) struct ScriptArgs {
    /// The language, where the file's name does not tell
    #[arg(long, ignore_case = true, value_parser = languages())]
    pub lang: Option<String>,
    /// Where the random numbers start
    #[arg(long, value_name = "N", default_value = "1", allow_negative_numbers = true, value_parser = parse_seed)]
    pub seed: u32,
    /// Override an EisenScript #define or a Simplex global. May repeat
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = parse_define)]
    defines: Vec<(String, String)>,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Machine")]
pub(crate) struct MachineArgs {
    /// What runs the bytecode [default: auto]
    #[arg(long)]
    pub engine: Option<Engine>,
    /// How many threads may work [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Stop with an error after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Stop with an error past this much memory, as in 500M or 4G [default: 75 % of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = memory::parse)]
    max_memory: Option<u64>,
}

fn formats() -> PossibleValuesParser {
    FORMATS.iter().map(|format| PossibleValue::new(format.name).alias(format.extension).help(format.about)).into()
}

fn languages() -> PossibleValuesParser {
    LANGUAGES.iter().map(|language| PossibleValue::new(language.name).alias(language.extension)).into()
}

/// Seeds count modulo 2³², as they do in `set seed`.
pub(crate) fn parse_seed(text: &str) -> Result<u32, String> {
    text.parse::<i128>().map(|seed| seed as u32).map_err(|_| "a seed is a whole number".to_owned())
}

fn parse_define(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or("write NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned()))
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.filter(|seconds| !seconds.is_zero()).ok_or_else(|| "write a number of seconds above 0".to_owned())
}

impl ScriptArgs {
    pub fn language(&self, file: &Path) -> Result<&'static Language, Error> {
        let told = self.lang.as_deref().map(language_named).transpose()?;
        told.or_else(|| Language::of_path(file)).ok_or_else(|| {
            let extensions: Vec<_> = LANGUAGES.iter().map(|language| format!(".{}", language.extension)).collect();
            let extensions = listed(&extensions, "or");
            Error::usage(format!("the name `{}` does not end in {extensions}; give `--lang`", file.display()))
        })
    }

    /// A session for the language of `file`.
    pub fn session(&self, file: &Path, machine: &MachineArgs) -> Result<Session, Error> {
        Ok(self.session_in(self.language(file)?, machine))
    }

    pub fn session_in(&self, language: &'static Language, machine: &MachineArgs) -> Session {
        let options = Options {
            seed: self.seed,
            defines: self.defines.clone(),
            engine: machine.engine.unwrap_or_default(),
            threads: machine.threads,
            timeout: machine.timeout,
            max_memory: machine.max_memory.or_else(|| Some((memory::installed()? as f64 * MEMORY_SHARE) as u64)),
        };
        let mut session = Session::with(language, options, Default::default());
        session.control = process::CONTROL.clone();
        session.is_colored = process::is_colored(&std::io::stderr());
        session
    }
}
