//! The command line's grammar.
//!
//! clap turns doc comments into the text of `--help`, so notes for the reader of this file are
//! plain comments.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use polyvm_compiler::Language;
use polyvm_session::driver::{DriverConfig, Timeline};
use polyvm_session::job::{DEFAULT_FPS, MAX_FPS};
use polyvm_session::names::choose_language;
use polyvm_session::options::{MAX_FRAMES, command_defaults, parse_seed};
use polyvm_session::{Dialect, Engine, Error, Job, Options, memory};

use super::values::{
    languages, parse_count_or_all, parse_define, parse_detail, parse_seconds, parse_seeds,
};
use crate::export_args::ExportArgs;

const EXAMPLES: &str = "\
Examples:
  polyvm run tree.es -o tree.obj               build a model and write it
  polyvm run tree.es --seed 7 -D SPREAD=40     with another seed, and one #define changed
  polyvm run tree.es --seeds 1..16 -o all.png  sixteen trees in one picture
  polyvm run tree.es --turntable -o tree.gif   circle it with the camera
  polyvm run tree.es --solid -o tree.3mf       unite it for printing
  polyvm repl --lang zomic                     type struts, and ask where you are
  polyvm check *.es                            report errors without running";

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
    Run(Box<RunArgs>),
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
    View(ViewArgs),
    /// Report errors and warnings without running
    Check {
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
        /// How to print the errors and warnings
        #[arg(long, value_name = "F", default_value = "text")]
        format: ReportFormat,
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
    /// Serve an editor: a language server on standard input and output
    Lsp {
        /// Has no effect. Some editors pass it to every server
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    /// What `polyvm` alone means: the REPL, with the default for every option.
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
    /// Run once for each seed. Outputs need {seed} in their names, but a PNG without it is a
    /// contact sheet
    #[arg(long, value_name = "A..B", value_parser = parse_seeds)]
    #[arg(conflicts_with_all = ["seed", "frames", "turntable"], requires = "outputs")]
    pub seeds: Option<RangeInclusive<u32>>,
    /// Circle the model once with the camera, in 72 frames unless --frames says otherwise
    #[arg(long)]
    pub turntable: bool,
    /// How many frames of an animation play in a second
    #[arg(long, value_name = "N", default_value_t = DEFAULT_FPS)]
    #[arg(value_parser = value_parser!(u16).range(1..=MAX_FPS.into()))]
    pub fps: u16,
    /// Report the time in each phase, what was compiled, and peak memory
    #[arg(long)]
    pub stats: bool,
    /// Simplex: start the names of the products' files with this [default: the script's path, with
    /// -out for .s3d]
    #[arg(long, value_name = "P")]
    pub prefix: Option<PathBuf>,
    /// 0 puts nothing on standard output, 1 says what was printed and built, 2 adds --stats, and 3
    /// the bytecode
    #[arg(long, value_name = "N", default_value = "1")]
    pub verbosity: u8,
    #[command(flatten)]
    pub export: ExportArgs,
    #[command(flatten)]
    pub script: ScriptArgs,
    #[command(flatten)]
    pub machine: MachineArgs,
}

impl RunArgs {
    /// The same request in the library's terms.
    pub fn job(&self) -> Job {
        let mut job = Job::new(&self.file);
        job.language = self.script.lang.clone();
        job.outputs = self.outputs.clone();
        job.prefix = self.prefix.clone();
        job.seeds = self.seeds.clone();
        job.turntable = self.turntable;
        job.fps = self.fps;
        job.options = self.script.options(&self.machine);
        job.export = self.export.options();
        job
    }
}

#[derive(Args)]
pub(super) struct ViewArgs {
    /// The script
    pub file: PathBuf,
    /// Serve the page on this port of 127.0.0.1 [default: any that is free]
    #[arg(long, value_name = "N")]
    pub port: Option<u16>,
    /// Print the page's address without opening a browser
    #[arg(long)]
    pub no_open: bool,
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
    /// How to print the results
    #[arg(long, value_name = "F", default_value = "text")]
    pub format: ReportFormat,
    // The command gives this to the process that it starts for each engine.
    #[arg(long, hide = true)]
    pub measure: Option<Engine>,
    #[command(flatten)]
    pub script: ScriptArgs,
    #[command(flatten)]
    pub machine: MachineArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum ReportFormat {
    /// For people
    Text,
    /// For programs
    Json,
}

// The options that bear on compiling, which every command that takes a script shares.
#[derive(Args)]
#[command(next_help_heading = "Script")]
pub(super) struct ScriptArgs {
    /// The language, where the file's name does not tell
    #[arg(long, ignore_case = true, value_parser = languages())]
    pub lang: Option<String>,
    /// Where the random numbers start
    #[arg(long, value_name = "N", default_value = "1", value_parser = parse_seed)]
    #[arg(allow_negative_numbers = true)]
    seed: u32,
    /// Override an EisenScript #define or a Simplex global. With --frames, NAME=P..Q goes from P in
    /// the first frame to Q in the last. May repeat
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = parse_define)]
    defines: Vec<(String, String)>,
    /// Make an animation of this many frames. Outputs need {frame} in their names, except a GIF, an
    /// APNG or HTML
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=MAX_FRAMES.into()))]
    frames: Option<u32>,
    /// Make only this frame of the animation, counting from 0
    #[arg(long, value_name = "K", requires = "frames")]
    frame: Option<u32>,
    /// Simplex: make only these products
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    products: Option<Vec<String>>,
    /// Simplex: follow its reference or its original where they differ [default: reference]
    #[arg(long, value_parser = ["reference", "original"])]
    dialect: Option<String>,
    /// The sides of round shapes in mesh files. In Simplex, of those that are given no number of
    /// facets [default: 16 to 32; in Simplex about one a millimetre, from 4 to 36]
    #[arg(long, value_name = "N", value_parser = parse_detail)]
    detail: Option<u32>,
    /// Blox: stop each Build once it knows that there are more solutions than this
    #[arg(long, value_name = "N")]
    max_solutions: Option<u64>,
    /// Blox: keep this many solutions of each Build, or `all`. The rest are only counted
    #[arg(long, value_name = "N", default_value = "100", value_parser = parse_count_or_all)]
    max_display: u64,
}

// The options that bear on running.
#[derive(Args, Default)]
#[command(next_help_heading = "Machine")]
pub(super) struct MachineArgs {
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
    #[arg(long, value_name = "SIZE", value_parser = memory::parse_size)]
    max_memory: Option<u64>,
}

impl ScriptArgs {
    /// The frames and the sweeps, for a command that makes an animation.
    pub fn timeline(&self) -> Timeline {
        Timeline::of(&self.options(&MachineArgs::default()))
    }

    /// The configuration for running `file`.
    pub fn config_for(&self, file: &Path, machine: &MachineArgs) -> Result<DriverConfig, Error> {
        self.config_in(choose_language(self.lang.as_deref(), file)?, machine)
    }

    /// The configuration for running scripts in `language`.
    pub fn config_in(
        &self,
        language: &'static Language,
        machine: &MachineArgs,
    ) -> Result<DriverConfig, Error> {
        DriverConfig::new(language, self.options(machine))
    }

    fn options(&self, machine: &MachineArgs) -> Options {
        let mut options = command_defaults();
        options.seed = self.seed;
        options.defines = self.defines.clone();
        options.frames = self.frames;
        options.frame = self.frame;
        options.detail = self.detail;
        options.products = self.products.clone();
        options.dialect = self.dialect.as_deref().map(|name| match name {
            "original" => Dialect::Original,
            _ => Dialect::Reference,
        });
        options.max_solutions = self.max_solutions;
        options.max_display = self.max_display;
        options.engine = machine.engine.unwrap_or_default();
        options.threads = machine.threads;
        options.timeout = machine.timeout;
        options.max_memory = machine.max_memory;
        options
    }
}
