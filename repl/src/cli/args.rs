//! The command line's grammar.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Args, Parser, Subcommand};
use polyvm_compiler::{Dialect, LANGUAGES, Language};
use polyvm_export::{FORMATS, Quality, Viewpoint};
use polyvm_runtime::text::listed;

use super::{process, signals};
use crate::names::language_named;
use crate::{Engine, Error, Options, Session, memory};

const EXAMPLES: &str = "\
Examples:
  polyvm run tree.es -o tree.obj               build a model and write it
  polyvm run tree.es --seed 7 -D SPREAD=40     with another seed, and one #define changed
  polyvm run tree.es --seeds 1..16 -o all.png  sixteen trees in one picture
  polyvm run tree.es --solid -o tree.3mf       unite it for printing
  polyvm repl --lang zomic                     type struts, and ask where you are
  polyvm check *.es                            report errors without running";

const MAX_PICTURE_SIDE: u32 = 16_384;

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
    /// Show a script in the browser, and redraw it whenever it is saved
    View(super::view::ViewArgs),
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
        Cli::parse_from(["polyvm", "repl"])
            .command
            .expect("a command was given")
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
    /// The size of a picture
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    pub size: Option<[u32; 2]>,
    /// Take the picture from front, back, left, right, top or bottom, or from AZIMUTH,ELEVATION in degrees
    #[arg(long, value_name = "FROM", allow_hyphen_values = true)]
    pub view: Option<Viewpoint>,
    /// How long to work on a picture: draft, normal, high or best
    #[arg(long, value_name = "Q", default_value = "normal")]
    pub quality: Quality,
    /// EisenScript: write the model through a Structure Synth .rendertemplate
    #[arg(long, value_name = "FILE", conflicts_with = "format")]
    pub template: Option<PathBuf>,
    /// Run once for each seed. Outputs need {seed} in their names, but a PNG without it is a contact sheet
    #[arg(long, value_name = "A..B", value_parser = parse_seeds, conflicts_with = "seed", requires = "outputs")]
    pub seeds: Option<RangeInclusive<u32>>,
    /// Report the time in each phase, what was compiled, and peak memory
    #[arg(long)]
    pub stats: bool,
    /// Simplex: start the names of the products' files with this [default: the script's path, with -out for .s3d]
    #[arg(long, value_name = "P")]
    pub prefix: Option<PathBuf>,
    /// 0 puts nothing on standard output, 1 says what was printed and built, 2 adds --stats, and 3 the bytecode
    #[arg(long, value_name = "N", default_value = "1")]
    pub verbosity: u8,
    #[command(flatten)]
    pub solid: SolidArgs,
    #[command(flatten)]
    pub script: ScriptArgs,
    #[command(flatten)]
    pub machine: MachineArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Printing")]
pub(super) struct SolidArgs {
    /// Unite an EisenScript, Zomic or Blox model into one watertight mesh
    #[arg(long = "solid", id = "solid")]
    pub is_wanted: bool,
    /// Scale the solid so that its longest side is this many millimetres
    #[arg(long, value_name = "MM", requires = "solid", value_parser = parse_length)]
    pub fit: Option<f64>,
    /// The thickness of lines, grids and dots in the solid [default: 0.5 % of its longest side]
    #[arg(long, value_name = "T", requires = "solid", value_parser = parse_length)]
    pub thickness: Option<f64>,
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
    /// Simplex: make only these products
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    products: Option<Vec<String>>,
    /// Simplex: follow its reference or its original where they differ [default: reference]
    #[arg(long, value_parser = ["reference", "original"])]
    dialect: Option<String>,
    /// Blox: stop each Build once it knows that there are more solutions than this
    #[arg(long, value_name = "N")]
    max_solutions: Option<u64>,
    /// Blox: keep this many solutions of each Build, or `all`. The rest are only counted
    #[arg(long, value_name = "N", default_value = "100", value_parser = parse_count_or_all)]
    max_display: u64,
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
    FORMATS
        .iter()
        .map(|format| {
            PossibleValue::new(format.name)
                .alias(format.extension)
                .help(format.about)
        })
        .into()
}

fn languages() -> PossibleValuesParser {
    LANGUAGES
        .iter()
        .map(|language| PossibleValue::new(language.name).alias(language.extension))
        .into()
}

/// Seeds count modulo 2³², as they do in `set seed`.
pub(crate) fn parse_seed(text: &str) -> Result<u32, String> {
    text.parse::<i128>()
        .map(|seed| seed as u32)
        .map_err(|_| "a seed is a whole number".to_owned())
}

fn parse_seeds(text: &str) -> Result<RangeInclusive<u32>, String> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    let seeds = first
        .parse()
        .ok()
        .zip(last.parse().ok())
        .map(|(first, last)| first..=last);
    seeds
        .filter(|seeds| !seeds.is_empty())
        .ok_or_else(|| "write FIRST..LAST, as in 1..16, the lower first".to_owned())
}

fn parse_define(text: &str) -> Result<(String, String), String> {
    let (name, value) = text
        .split_once('=')
        .filter(|(name, _)| !name.is_empty())
        .ok_or("write NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned()))
}

fn parse_count_or_all(text: &str) -> Result<u64, String> {
    if text == "all" {
        Ok(u64::MAX)
    } else {
        text.parse()
            .map_err(|_| "write a whole number, or `all`".to_owned())
    }
}

fn parse_size(text: &str) -> Result<[u32; 2], String> {
    let side = |text: &str| {
        text.parse()
            .ok()
            .filter(|pixels| (1..=MAX_PICTURE_SIDE).contains(pixels))
    };
    let size = text
        .split_once(['x', 'X'])
        .and_then(|(width, height)| Some([side(width)?, side(height)?]));
    size.ok_or_else(|| {
        format!(
            "write WIDTHxHEIGHT, as in 1024x768, each from 1 to the limit of {MAX_PICTURE_SIDE}"
        )
    })
}

fn parse_length(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|length| (1e-9..=1e9).contains(length))
        .ok_or_else(|| "write a length from 1e-9 to 1e9".to_owned())
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds
        .filter(|seconds| !seconds.is_zero())
        .ok_or_else(|| "write a number of seconds above 0".to_owned())
}

impl ScriptArgs {
    pub fn language(&self, file: &Path) -> Result<&'static Language, Error> {
        let told = self.lang.as_deref().map(language_named).transpose()?;
        told.or_else(|| polyvm_compiler::language_of_path(file))
            .ok_or_else(|| {
                let extensions: Vec<_> = LANGUAGES
                    .iter()
                    .map(|language| format!(".{}", language.extension))
                    .collect();
                let extensions = listed(&extensions, "or");
                Error::usage(format!(
                    "the name `{}` does not end in {extensions}; give `--lang`",
                    file.display()
                ))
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
            max_memory: machine
                .max_memory
                .or_else(|| Some((memory::installed()? as f64 * MEMORY_SHARE) as u64)),
        };
        let front_end = polyvm_compiler::Options {
            products: self.products.clone(),
            dialect: self.dialect.as_ref().map(|name| {
                if name == "original" {
                    Dialect::Original
                } else {
                    Dialect::Reference
                }
            }),
            max_solutions: self.max_solutions,
            max_display: self.max_display,
            ..Default::default()
        };
        let mut session = Session::with(language, options, front_end);
        session.control = signals::CONTROL.clone();
        session.is_colored = process::is_colored(&std::io::stderr());
        session
    }
}
