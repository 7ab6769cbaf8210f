//! One run of a script, and the writing of its outputs.
//!
//! The outputs are opened before the run, so that a bad path fails early and so that formats that
//! stream can take instances as they are made. The rest are written from the scene afterwards. No
//! file gets its real name until all are whole.

use std::mem;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use polyvm_export::{Format, Outputs, Remark, format_of_path};
use polyvm_runtime::geometry::{Keep, SharedSink};
use polyvm_runtime::{Need, Scene};

use super::outputs::{OutputSpec, numbered, output_paths};
use super::script_text::is_standard_stream;
use super::{Job, Listener, RunReport};
use crate::Error;
use crate::driver::{CompiledInput, Driver, Outcome, RunOptions};
use crate::solid::SolidUse;

/// A run that has ended, but whose outputs are still to be finished.
pub(super) struct FinishedRun<'a> {
    job: &'a Job,
    specs: &'a [OutputSpec],
    outputs: Outputs,
    /// With `--solid`, the outputs that are to have the united model.
    solid_outputs: Option<Outputs>,
    outcome: Outcome,
    /// Whether the compiler has already warned that the model is empty.
    is_known_to_be_empty: bool,
}

/// Opens the outputs and runs `input`. The scene holds at least `keep` of its instances, even if no
/// output needs them.
pub(super) fn run_once<'a>(
    input: CompiledInput<'_>,
    job: &'a Job,
    listener: &mut dyn Listener,
    specs: &'a [OutputSpec],
    keep: Keep,
) -> Result<FinishedRun<'a>, Error> {
    let driver = input.driver();
    listener.before_run(&input)?;
    let is_known_to_be_empty = input.is_known_to_be_empty();

    let mut targets = Vec::new();
    for spec in specs {
        let path = numbered(&spec.path, driver);
        targets.push(driver.exporter().target(&path, spec.format)?);
    }
    let needs_printed_text = targets
        .iter()
        .any(|target| target.format.holds_printed_text());
    let mut solid_outputs = None;
    if driver.exporter().needs_uniting(&job.export)? {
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
    for warning in &outcome.warnings {
        listener.message(warning);
    }
    for note in &outcome.notes {
        listener.message(&Remark::Note(note.clone()));
    }

    let outputs = mem::take(&mut *shared_outputs.lock());
    Ok(FinishedRun {
        job,
        specs,
        outputs,
        solid_outputs,
        outcome,
        is_known_to_be_empty,
    })
}

impl FinishedRun<'_> {
    /// Finishes the outputs and reports on them. Returns the scene that a picture would show.
    pub fn write(self, driver: &Driver, listener: &mut dyn Listener) -> Result<Scene, Error> {
        let Self {
            job,
            specs,
            mut outputs,
            solid_outputs,
            outcome,
            is_known_to_be_empty,
        } = self;
        let started = Instant::now();
        let scene = driver.scene();
        let exporter = driver.exporter();

        // When the user names no output, a language writes what its users expect beside the script.
        let names_outputs = !output_paths(job).is_empty();
        let uses_default_outputs = !names_outputs && !job.has_several_frames();
        let script_path = if is_standard_stream(&job.script) {
            Path::new("stdin")
        } else {
            &job.script
        };
        outputs.product_prefix = match &job.prefix {
            Some(prefix) => Some(numbered(prefix, driver)),
            None if uses_default_outputs => Some(default_prefix(script_path)),
            None => None,
        };
        // One frame of an animation may well be empty.
        if !is_known_to_be_empty && !job.has_several_frames() {
            warn_if_empty(&scene, job, specs, listener);
        }
        if job.export.real_parts && scene.as_zomic().is_none() {
            let warning = "`--real-parts` is ignored: it is for Zomic";
            listener.message(&Remark::Warning(warning.to_owned()));
        }
        for reason in outputs.drop_empty(&scene) {
            listener.message(&Remark::Note(reason));
        }

        let solid = match &solid_outputs {
            Some(outputs) => {
                let solid_use = solid_use(job, &scene, outputs);
                Some(unite(driver, &scene, job, listener, solid_use)?)
            }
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
            listener.message(remark);
        }

        listener.after_run(&RunReport {
            driver,
            outcome: &outcome,
            scene: &scene,
            solid: solid.as_ref(),
            paths: &written.paths,
            write_time,
            names_outputs,
            uses_stdout: specs.iter().any(OutputSpec::is_stdout),
            has_several_frames: job.has_several_frames(),
        })?;
        Ok(solid.unwrap_or(scene))
    }
}

/// Warns if `scene` has nothing for one of the outputs to show.
fn warn_if_empty(scene: &Scene, job: &Job, specs: &[OutputSpec], listener: &mut dyn Listener) {
    let formats = specs.iter().filter_map(OutputSpec::known_format);
    let mut need = formats.map(Format::need).max().unwrap_or(Need::Anything);
    if job.export.solid {
        // Uniting gives lines and dots a surface.
        need = need.min(Need::Shape);
    }
    if let Some(cause) = scene.why_empty(need) {
        listener.message(&Remark::Warning(format!("the model is empty: {cause}")));
    }
}

/// Unites `scene`, and warns of what would spoil a print.
pub(super) fn unite(
    driver: &Driver,
    scene: &Scene,
    job: &Job,
    listener: &mut dyn Listener,
    solid_use: SolidUse,
) -> Result<Scene, Error> {
    let (solid, remarks) = driver.exporter().unite(scene, &job.export, solid_use)?;
    for remark in &remarks {
        listener.message(remark);
    }
    Ok(solid)
}

/// What `outputs`, and the rest of the job's, need of the solid that `scene` is united in.
fn solid_use(job: &Job, scene: &Scene, outputs: &Outputs) -> SolidUse {
    // A contact sheet and a language's default file are written apart from the other outputs.
    let mut named_formats = job.outputs.iter().filter_map(|path| format_of_path(path));
    let has_later_output = named_formats.any(Format::is_picture)
        || output_paths(job).is_empty() && scene.default_extension().is_some();
    let mut solid_use = SolidUse::by(outputs.formats());
    solid_use.needs_colors |= has_later_output;
    solid_use
}

/// How the names of the products' files start: `gear-out` for `gear.s3d`.
fn default_prefix(script_path: &Path) -> PathBuf {
    let mut prefix = script_path.with_extension("").into_os_string();
    prefix.push("-out");
    prefix.into()
}
