//! Works out the name and the format of each output from `-o`, `--format` and `--template`.

use std::path::{Path, PathBuf};

use polyvm_export::{Format, format_of_path, is_same_file, is_standard_output};

use super::{Job, Listener};
use crate::Error;
use crate::driver::Driver;
use crate::error::usage_error;

/// In the name of an output, this stands for the seed.
pub(super) const SEED_PLACEHOLDER: &str = "{seed}";

/// This stands for the number of the frame.
pub(super) const FRAME_PLACEHOLDER: &str = "{frame}";

/// An output that the user has asked for.
pub(super) struct OutputSpec {
    pub path: PathBuf,
    /// `None` leaves the choice to the path's extension.
    pub format: Option<&'static Format>,
}

impl OutputSpec {
    pub fn is_stdout(&self) -> bool {
        is_standard_output(&self.path)
    }

    /// The format that has been chosen, or else the one that the path tells.
    pub fn known_format(&self) -> Option<&'static Format> {
        self.format.or_else(|| format_of_path(&self.path))
    }

    pub fn takes_groups(&self) -> bool {
        self.known_format().is_some_and(Format::takes_groups)
    }

    pub fn is_movie(&self) -> bool {
        self.known_format().is_some_and(Format::is_movie)
    }
}

/// The paths given with `-o`. A format without any path means standard output.
pub(super) fn output_paths(job: &Job) -> Vec<PathBuf> {
    if job.outputs.is_empty() && (job.export.format.is_some() || job.export.template.is_some()) {
        return vec![PathBuf::from("-")];
    }
    job.outputs.clone()
}

/// Gives the format of `--format` or `--template` to a lone output, or else to each output whose
/// name does not tell a format.
pub(super) fn output_specs(
    job: &Job,
    paths: &[PathBuf],
    listener: &mut dyn Listener,
) -> Result<Vec<OutputSpec>, Error> {
    refuse_repeats(paths)?;

    let chosen_format = job.export.chosen_format()?;
    let mut specs = Vec::new();
    for path in paths {
        let takes_chosen_format = paths.len() == 1 || format_of_path(path).is_none();
        specs.push(OutputSpec {
            path: path.clone(),
            format: chosen_format.filter(|_| takes_chosen_format),
        });
    }

    if chosen_format.is_some() && specs.iter().all(|spec| spec.format.is_none()) {
        let problem = "every output's name tells a format, so none is left for";
        if job.export.template.is_some() {
            return Err(usage_error(format!("{problem} `--template`")));
        }
        listener.message(&format_args!("warning: {problem} `--format`"));
    }
    Ok(specs)
}

/// Fails if two of `paths` name one file, however they spell it.
fn refuse_repeats(paths: &[PathBuf]) -> Result<(), Error> {
    for (index, path) in paths.iter().enumerate() {
        let Some(earlier) = paths[..index].iter().find(|it| is_same_file(it, path)) else {
            continue;
        };
        let name = path.display();
        return Err(usage_error(if earlier.as_os_str() == path.as_os_str() {
            format!("`-o {name}` is given twice")
        } else {
            let earlier = earlier.display();
            format!("`-o {earlier}` and `-o {name}` name the same file")
        }));
    }
    Ok(())
}

/// `path` with `seed` in place of [`SEED_PLACEHOLDER`].
pub(super) fn with_seed(path: &Path, seed: u32) -> PathBuf {
    replaced(path, SEED_PLACEHOLDER, &seed.to_string())
}

/// `path` with `frame`, in at least four digits, in place of [`FRAME_PLACEHOLDER`].
pub(super) fn with_frame(path: &Path, frame: u32) -> PathBuf {
    replaced(path, FRAME_PLACEHOLDER, &format!("{frame:04}"))
}

/// `path` with the seed and the frame of the driver's run.
pub(super) fn numbered(path: &Path, driver: &Driver) -> PathBuf {
    let config = driver.config();
    with_frame(
        &with_seed(path, config.options.seed),
        config.front_end.frame,
    )
}

fn replaced(path: &Path, placeholder: &str, number: &str) -> PathBuf {
    match path.to_str() {
        Some(text) => text.replace(placeholder, number).into(),
        None => path.to_owned(),
    }
}
