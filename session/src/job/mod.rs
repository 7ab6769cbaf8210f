//! A whole `polyvm run`: one script, run once or for each seed or frame, and all its outputs.
//!
//! The command and the library both fill in a [`Job`], and both come to [`run`]. They differ only
//! in their [`Listener`]: the command's prints what it hears, and the library's collects it.

mod frame_outputs;
mod frames;
mod ignored;
mod listener;
mod outputs;
mod script_text;
mod seeds;
mod single;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use polyvm_runtime::Echo;
use polyvm_runtime::geometry::Keep;

use self::ignored::warn_of_ignored_options;
use self::listener::Collector;
pub use self::listener::{Listener, RunReport};
use self::outputs::{OutputSpec, output_paths, output_specs};
use self::script_text::compile_and_warn;
pub use self::script_text::{STDIN_NAME, is_standard_stream};
use self::single::run_once;
use crate::driver::{Driver, DriverConfig, Timeline};
use crate::error::usage_error;
use crate::names::choose_language;
use crate::{Error, ErrorKind, ExportOptions, Handle, Options, Report};

/// How fast an animation plays unless the user chooses. A GIF can time this rate exactly.
pub const DEFAULT_FPS: u16 = 25;

/// A GIF counts in hundredths of a second, and so can play no faster.
pub const MAX_FPS: u16 = 100;

/// All that one `polyvm run` does. Each field is the option with the same name.
///
/// Unlike a [`Session`](crate::Session), a job knows its outputs before it runs. So it streams a
/// model of any size to them, and it can run the script again for each frame or seed.
#[derive(Debug)]
#[non_exhaustive]
pub struct Job {
    /// The script's file, or `-` for standard input.
    pub script: PathBuf,
    /// The language, where the file's name does not tell it.
    pub language: Option<String>,
    /// The files to write, where `-` is standard output. A name may hold `{seed}` or `{frame}`.
    /// With no outputs, the language writes what its users expect beside the script.
    pub outputs: Vec<PathBuf>,
    /// How the names of the files of Simplex's products start.
    pub prefix: Option<PathBuf>,
    /// Runs the script once for each of these seeds. A PNG with no `{seed}` shows them all.
    pub seeds: Option<RangeInclusive<u32>>,
    /// Circles the model once with the camera, in 72 frames unless [`Options::frames`] is set.
    pub turntable: bool,
    /// How many frames of an animation play in a second, from 1 to 100. The default is 25.
    pub fps: u16,
    /// How to compile and run. The limits are on the job as a whole.
    pub options: Options,
    /// How to write the outputs.
    pub export: ExportOptions,
    handle: Handle,
}

impl Job {
    /// A job with no outputs, and the default for every option.
    pub fn new(script: impl Into<PathBuf>) -> Self {
        Self {
            script: script.into(),
            language: None,
            outputs: Vec::new(),
            prefix: None,
            seeds: None,
            turntable: false,
            fps: DEFAULT_FPS,
            options: Options::default(),
            export: ExportOptions::default(),
            handle: Handle::new(),
        }
    }

    /// A handle with which another thread can cancel [`Self::run`] and watch its progress.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Runs the script and writes the outputs. Each file takes its name only once it is whole.
    pub fn run(&mut self) -> Result<Report, Error> {
        self.handle.begin_call()?;
        let mut driver = Driver::new(driver_config(self)?);
        self.handle.attach(&mut driver);

        let mut collector = Collector::default();
        let monitor = driver.monitor();
        let combined = monitor.watch(|| run(self, &mut driver, &mut collector))?;
        collector.report.paths.extend(combined);
        Ok(collector.report)
    }

    /// Fails if a value is out of range, or makes no sense beside another.
    fn check(&self) -> Result<(), Error> {
        if !(1..=MAX_FPS).contains(&self.fps) {
            return Err(usage_error(format!("`fps` goes from 1 to {MAX_FPS}")));
        }
        let problem = match &self.seeds {
            Some(seeds) if seeds.is_empty() => "`seeds` holds no seed",
            Some(_) if self.outputs.is_empty() => "`seeds` needs an output",
            Some(_) if is_animation(self) => "`seeds` cannot be used with `frames` or `turntable`",
            _ => return Ok(()),
        };
        Err(usage_error(problem))
    }

    fn has_several_frames(&self) -> bool {
        is_animation(self) && self.options.frame.is_none() && Timeline::of(&self.options).frames > 1
    }
}

/// Whether `job` asks for frames, even if only for one of them.
pub fn is_animation(job: &Job) -> bool {
    job.turntable || job.options.frames.is_some()
}

/// What the driver that is to [`run`] `job` must be started with.
pub fn driver_config(job: &Job) -> Result<DriverConfig, Error> {
    let language = choose_language(job.language.as_deref(), &job.script)?;
    DriverConfig::new(language, job.options.clone())
}

/// Does `job`. Returns the files that combine several runs, which are movies and contact sheets.
/// The listener has been told of all the others.
pub fn run(
    job: &Job,
    driver: &mut Driver,
    listener: &mut dyn Listener,
) -> Result<Vec<PathBuf>, Error> {
    job.check()?;
    let paths = output_paths(job);
    driver.set_export_options(&job.export, &paths)?;
    let specs = output_specs(job, &paths, listener)?;
    warn_of_ignored_options(job, driver.language(), &specs, listener);
    let echo = choose_echo(&specs, listener);
    driver.set_echo(echo);
    if specs.iter().any(OutputSpec::takes_groups) && !job.export.solid {
        driver.set_may_be_shown();
    }

    if let Some(seeds) = job.seeds.clone() {
        return seeds::run_each(driver, job, listener, specs, seeds);
    }
    if is_animation(job) {
        return frames::run_each(driver, job, listener, specs, echo);
    }
    if specs.iter().any(OutputSpec::is_movie) {
        listener
            .message(&"note: the movie has one frame; `--frames N` or `--turntable` gives it more");
    }
    // `1..5` is a fit value for a string, so it is taken for a sweep only once it has failed.
    let input = compile_and_warn(driver, &job.script, listener).map_err(|error| {
        if error.kind() == ErrorKind::Script && Timeline::of(&job.options).has_sweeps() {
            return usage_error("`-D NAME=P..Q` sweeps over the frames, so it needs `--frames N`");
        }
        error
    })?;
    run_once(input, job, listener, &specs, Keep::Nothing)?.write(driver, listener)?;
    Ok(Vec::new())
}

/// Where to show what the script prints. It must not get mixed into a model on standard output.
fn choose_echo(specs: &[OutputSpec], listener: &dyn Listener) -> Echo {
    if !listener.wants_echo() {
        return Echo::Nowhere;
    }
    let Some(on_stdout) = specs.iter().find(|spec| spec.is_stdout()) else {
        return Echo::Stdout;
    };
    match on_stdout.format {
        Some(format) if format.holds_printed_text() => Echo::Nowhere,
        _ => Echo::Stderr,
    }
}
