//! The command line's grammar.
//!
//! clap turns doc comments into the text of `--help`, so notes for the reader of this file are
//! plain comments.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use polyvm_compiler::{Dialect, LANGUAGES, Language, language_of_path};
use polyvm_export::{CameraPose, MeshOptions, Quality, UpAxis, Viewpoint};
use polyvm_runtime::text::listed;
use polyvm_session::driver::DriverConfig;
use polyvm_session::error::usage_error;
use polyvm_session::names::find_language;
use polyvm_session::options::{command_defaults, parse_seed};
use polyvm_session::{Engine, Error, memory};

use super::values::{
    formats, languages, parse_count_or_all, parse_define, parse_length, parse_picture_size,
    parse_seconds, parse_seeds,
};
use crate::timeline::{DEFAULT_FRAMES, Timeline};

const EXAMPLES: &str = "\
Examples:
  polyvm run tree.es -o tree.obj               build a model and write it
  polyvm run tree.es --seed 7 -D SPREAD=40     with another seed, and one #define changed
  polyvm run tree.es --seeds 1..16 -o all.png  sixteen trees in one picture
  polyvm run tree.es --turntable -o tree.gif   circle it with the camera
  polyvm run tree.es --solid -o tree.3mf       unite it for printing
  polyvm repl --lang zomic                     type struts, and ask where you are
  polyvm check *.es                            report errors without running";

/// This many frames already play for eleven hours.
const MAX_FRAMES: i64 = 1_000_000;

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
    /// The format for `-o -`, or in place of the extension's
    #[arg(long, ignore_case = true, value_parser = formats())]
    pub format: Option<String>,
    /// The size of a picture
    #[arg(long, value_name = "WxH", value_parser = parse_picture_size)]
    pub size: Option<[u32; 2]>,
    /// Take the picture from front, back, left, right, top or bottom, or from AZIMUTH,ELEVATION in
    /// degrees
    #[arg(long, value_name = "FROM", allow_hyphen_values = true)]
    pub view: Option<Viewpoint>,
    /// Take the picture from EYE towards TARGET, with UP upwards and ANGLE degrees from top to
    /// bottom. The first three are each X,Y,Z
    #[arg(long, value_name = "EYE:TARGET:UP:ANGLE", allow_hyphen_values = true)]
    #[arg(conflicts_with = "view")]
    pub camera: Option<CameraPose>,
    /// Take the picture without perspective
    #[arg(long)]
    pub orthographic: bool,
    /// Give the picture no background
    #[arg(long)]
    pub transparent: bool,
    /// Blox: put only this structure in a PNG, counting from 1
    #[arg(long, value_name = "N")]
    pub solution: Option<NonZeroUsize>,
    /// How long to work on a picture: draft, normal, high or best [default: normal, or what the
    /// script asks for]
    #[arg(long, value_name = "Q")]
    pub quality: Option<Quality>,
    /// GLB: store repeated shapes once. The file is smaller, but fewer programs read it well
    #[arg(long)]
    pub instanced: bool,
    /// EisenScript: write the model through a Structure Synth .rendertemplate
    #[arg(long, value_name = "FILE", conflicts_with = "format")]
    pub template: Option<PathBuf>,
    /// Run once for each seed. Outputs need {seed} in their names, but a PNG without it is a
    /// contact sheet
    #[arg(long, value_name = "A..B", value_parser = parse_seeds)]
    #[arg(conflicts_with_all = ["seed", "frames", "turntable"], requires = "outputs")]
    pub seeds: Option<RangeInclusive<u32>>,
    /// Circle the model once with the camera, in 72 frames unless --frames says otherwise
    #[arg(long)]
    pub turntable: bool,
    /// How many frames of an animation play in a second
    #[arg(long, value_name = "N", default_value = "25", value_parser = value_parser!(u16).range(1..=100))]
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
    pub mesh: MeshArgs,
    #[command(flatten)]
    pub solid: SolidArgs,
    #[command(flatten)]
    pub script: ScriptArgs,
    #[command(flatten)]
    pub machine: MachineArgs,
}

impl RunArgs {
    /// The frames of the animation that these options ask for, if they ask for one.
    pub fn timeline(&self) -> Option<Timeline> {
        (self.turntable || self.script.frames.is_some()).then(|| self.script.timeline())
    }

    pub fn has_several_frames(&self) -> bool {
        self.script.frame.is_none() && self.timeline().is_some_and(|timeline| timeline.frames > 1)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Mesh files")]
pub(super) struct MeshArgs {
    /// Turn the model so that its own up is along this axis [default: z in 3MF, y in GLB, and
    /// otherwise as in the script]
    #[arg(long, value_name = "y|z")]
    up: Option<UpAxis>,
    /// Multiply every coordinate by this
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    scale: Option<f64>,
    /// OBJ: write colours in linear light, as Blender reads an MTL file, and not in sRGB
    #[arg(long, alias = "linear-colours")]
    linear_colors: bool,
    /// OBJ: put the colours on the vertices, and write no MTL file
    #[arg(long, alias = "vertex-colours")]
    vertex_colors: bool,
    /// Zomic: give balls their holes and struts their sections, as in a picture
    #[arg(long, conflicts_with = "thickness")]
    real_parts: bool,
}

impl MeshArgs {
    pub fn options(&self) -> MeshOptions {
        MeshOptions {
            up: self.up,
            scale: self.scale,
            // `--detail` bears on compiling too, so it is among the script's options.
            detail: None,
            linear_colors: self.linear_colors,
            vertex_colors: self.vertex_colors,
            real_parts: self.real_parts,
        }
    }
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
    /// The thickness of struts, lines, grids and dots in the solid, in millimetres
    #[arg(long, value_name = "T", requires = "solid", value_parser = parse_length)]
    pub thickness: Option<f64>,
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
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=MAX_FRAMES))]
    frames: Option<u32>,
    /// Make only this frame of the animation, counting from 0
    #[arg(long, value_name = "K", requires = "frames")]
    pub frame: Option<u32>,
    /// Simplex: make only these products
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    products: Option<Vec<String>>,
    /// Simplex: follow its reference or its original where they differ [default: reference]
    #[arg(long, value_parser = ["reference", "original"])]
    dialect: Option<String>,
    /// The sides of round shapes in mesh files. In Simplex, of those that are given no number of
    /// facets [default: 16 to 32; in Simplex about one a millimetre, from 4 to 36]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(3..))]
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
    /// The language that `--lang` names, or else the one that the name of `file` tells.
    fn language(&self, file: &Path) -> Result<&'static Language, Error> {
        if let Some(name) = &self.lang {
            return find_language(name);
        }
        language_of_path(file).ok_or_else(|| {
            let extensions: Vec<_> = LANGUAGES
                .iter()
                .map(|language| format!(".{}", language.extension))
                .collect();
            usage_error(format!(
                "the name `{}` does not end in {}; give `--lang`",
                file.display(),
                listed(&extensions, "or")
            ))
        })
    }

    /// The frames and the sweeps, for a command that makes an animation.
    pub fn timeline(&self) -> Timeline {
        Timeline::new(self.frames.unwrap_or(DEFAULT_FRAMES), &self.defines)
    }

    /// The configuration for running `file`.
    pub fn config_for(&self, file: &Path, machine: &MachineArgs) -> Result<DriverConfig, Error> {
        self.config_in(self.language(file)?, machine)
    }

    /// The configuration for running scripts in `language`.
    pub fn config_in(
        &self,
        language: &'static Language,
        machine: &MachineArgs,
    ) -> Result<DriverConfig, Error> {
        let mut options = command_defaults();
        options.seed = self.seed;
        options.defines = self.defines.clone();
        options.engine = machine.engine.unwrap_or_default();
        options.threads = machine.threads;
        options.timeout = machine.timeout;
        options.max_memory = machine.max_memory;

        let dialect = self.dialect.as_deref().map(|name| match name {
            "original" => Dialect::Original,
            _ => Dialect::Reference,
        });
        let front_end = polyvm_compiler::Options {
            products: self.products.clone(),
            dialect,
            detail: self.detail,
            max_solutions: self.max_solutions,
            max_display: self.max_display,
            ..Default::default()
        };
        let config = DriverConfig {
            language,
            options,
            front_end,
        };
        match (self.frames, self.frame.unwrap_or(0)) {
            (None, _) => Ok(config),
            (Some(frames), frame) if frame < frames => {
                Ok(self.timeline().config_at(frame, &config))
            }
            (Some(frames), frame) => Err(usage_error(format!(
                "there is no `--frame {frame}`; the frames count from 0 to {}",
                frames - 1
            ))),
        }
    }
}
