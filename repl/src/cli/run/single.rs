//! One run of a script, and the writing of its outputs.
//!
//! The outputs are opened before the run, so that a bad path fails early and so that formats that
//! stream can take instances as they are made. The rest are written from the scene afterwards. No
//! file gets its real name until all are whole.

use std::io::{self, Write};
use std::mem;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use polyvm_export::Outputs;
use polyvm_runtime::geometry::{Keep, SharedSink};
use polyvm_runtime::{Scene, status_line};
use polyvm_session::Error;
use polyvm_session::driver::{CompiledInput, Driver, Outcome, RunOptions};

use super::outputs::{OutputSpec, numbered, output_paths};
use super::{VERBOSITY_BYTECODE, VERBOSITY_STATISTICS, VERBOSITY_SUMMARY, solid};
use crate::cli::args::RunArgs;
use crate::cli::input::is_standard_stream;
use crate::disasm::{ListingOptions, write_listing};
use crate::process::say;
use crate::statistics::statistics;

/// A run that has ended, but whose outputs are still to be finished.
pub(super) struct FinishedRun<'a> {
    args: &'a RunArgs,
    specs: &'a [OutputSpec],
    outputs: Outputs,
    /// With `--solid`, the outputs that are to have the united model.
    solid_outputs: Option<Outputs>,
    outcome: Outcome,
}

/// Opens the outputs and runs `input`. The scene holds at least `keep` of its instances, even if no
/// output needs them.
pub(super) fn run_once<'a>(
    input: CompiledInput<'_>,
    args: &'a RunArgs,
    specs: &'a [OutputSpec],
    keep: Keep,
) -> Result<FinishedRun<'a>, Error> {
    let driver = input.driver();
    if args.verbosity >= VERBOSITY_BYTECODE {
        let options = ListingOptions::default();
        write_listing(
            input.executable(),
            driver.sources(),
            options,
            &mut io::stderr(),
        )?;
    }

    let mut targets = Vec::new();
    for spec in specs {
        let path = numbered(&spec.path, driver);
        targets.push(driver.exporter().target(&path, spec.format)?);
    }
    let needs_printed_text = targets
        .iter()
        .any(|target| target.format.holds_printed_text());
    let mut solid_outputs = None;
    if solid::is_needed(driver.language(), &args.solid)? {
        let solid_targets = targets.extract_if(.., |target| target.format.shows_united_solid());
        solid_outputs = Some(driver.exporter().open(solid_targets.collect())?);
    }
    let outputs = driver.exporter().open(targets)?;

    // The run's threads share the outputs while it lasts.
    let is_streaming = outputs.is_streaming();
    let keep = match solid_outputs {
        Some(_) => Keep::Everything,
        None => keep.max(outputs.keep()),
    };
    let shared_outputs = Arc::new(Mutex::new(outputs));
    let outcome = input.run(RunOptions {
        sink: is_streaming.then(|| shared_outputs.clone() as SharedSink),
        keep,
        discards_printed_text: !needs_printed_text,
        is_last_input: true,
        debugger: None,
    })?;
    outcome.warnings.iter().for_each(say);
    for note in &outcome.notes {
        say(format_args!("note: {note}"));
    }

    let outputs = mem::take(&mut *shared_outputs.lock());
    Ok(FinishedRun {
        args,
        specs,
        outputs,
        solid_outputs,
        outcome,
    })
}

impl FinishedRun<'_> {
    /// Finishes the outputs and reports on them. Returns the scene that a picture would show, and
    /// the files that are left for the caller to report, which are those of one frame among several.
    pub fn write(self, driver: &Driver) -> Result<(Scene, Vec<PathBuf>), Error> {
        let Self {
            args,
            specs,
            mut outputs,
            solid_outputs,
            outcome,
        } = self;
        let started = Instant::now();
        let scene = driver.scene();
        let exporter = driver.exporter();

        // When the user names no output, a language writes what its users expect beside the script.
        let names_outputs = !output_paths(args).is_empty();
        let uses_default_outputs = !names_outputs && !args.has_several_frames();
        let script_path = if is_standard_stream(&args.file) {
            Path::new("stdin")
        } else {
            &args.file
        };
        outputs.product_prefix = match &args.prefix {
            Some(prefix) => Some(numbered(prefix, driver)),
            None if uses_default_outputs => Some(default_prefix(script_path)),
            None => None,
        };
        for reason in outputs.drop_empty(&scene) {
            say(format_args!("note: {reason}"));
        }

        let solid = match &solid_outputs {
            Some(outputs) => Some(solid::unite(driver, &scene, args, outputs)?),
            None => None,
        };
        let final_scene = solid.as_ref().unwrap_or(&scene);

        let mut files = exporter.finish(outputs, &scene)?;
        if let Some(outputs) = solid_outputs {
            files.extend(exporter.finish(outputs, final_scene)?);
        }
        if uses_default_outputs && let Some(extension) = scene.default_extension() {
            let target = exporter.target(&script_path.with_extension(extension), None)?;
            files.extend(exporter.finish(exporter.open(vec![target])?, final_scene)?);
        }
        let written = exporter.commit(files)?;
        let write_time = started.elapsed();
        for remark in &written.remarks {
            say(remark);
        }

        let mut unreported = Vec::new();
        if names_outputs && args.has_several_frames() {
            unreported = written.paths;
        } else if args.verbosity >= VERBOSITY_SUMMARY {
            for line in summary(specs, &scene, solid.as_ref(), &written.paths) {
                if !names_outputs {
                    status_line::make_way_for("\n", || writeln!(io::stdout(), "{line}"))?;
                } else {
                    say(line);
                }
            }
        }
        // The summary is then all the parts list that there is.
        if !names_outputs && args.verbosity >= VERBOSITY_SUMMARY {
            for clash in scene.clashes() {
                say(format_args!("warning: {clash}"));
            }
        }
        if args.stats || args.verbosity >= VERBOSITY_STATISTICS {
            say(statistics(&outcome, driver, Some(write_time)));
        }
        Ok((solid.unwrap_or(scene), unreported))
    }
}

/// The lines that say what was built and written. A model on standard output is not described.
fn summary(
    specs: &[OutputSpec],
    scene: &Scene,
    solid: Option<&Scene>,
    written: &[PathBuf],
) -> Vec<String> {
    let mut lines = Vec::new();
    if !specs.iter().any(OutputSpec::is_stdout) {
        lines.push(scene.describe());
    }
    if let Some(solid) = solid {
        lines.push(solid.describe());
    }
    for path in written {
        lines.push(format!("wrote {}", path.display()));
    }
    lines
}

/// How the names of the products' files start: `gear-out` for `gear.s3d`.
fn default_prefix(script_path: &Path) -> PathBuf {
    let mut prefix = script_path.with_extension("").into_os_string();
    prefix.push("-out");
    prefix.into()
}
