//! Writes a session's model to files.
//!
//! The formats themselves are in `polyvm_export`. This module adds what depends on the session:
//! which formats suit its language, which files are its sources and so must not be overwritten,
//! and which limit to blame when writing is stopped.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use polyvm_compiler::Language;
use polyvm_export::{
    Destination, FORMATS, Format, Outputs, Remark, Request, Target, commit_all, format_of_path,
    is_same_file,
};
use polyvm_runtime::Scene;
use polyvm_runtime::text::listed;
use polyvm_vm::Control;

use crate::error::{new_error, rendered_error, usage_error};
use crate::monitor::limit_advice;
use crate::reporter::Reporter;
use crate::solid::SolidUse;
use crate::{Error, ErrorKind, ExportOptions, template};

/// Opens, writes and commits the outputs of one session.
pub struct Exporter<'a> {
    pub(crate) language: &'static Language,
    pub(crate) reporter: Reporter<'a>,
    pub(crate) control: &'a Arc<Control>,
    pub(crate) request: Request,
}

/// The outputs that have been committed.
pub struct Written {
    /// The paths of those that are files.
    pub paths: Vec<PathBuf>,
    /// What the formats have to tell the user about them.
    pub remarks: Vec<Remark>,
}

/// An export whose files are whole, but do not have their names yet. Dropping it discards them.
pub struct StagedExport {
    files: Vec<Destination>,
    /// What uniting the model has to tell the user.
    remarks: Vec<Remark>,
}

impl StagedExport {
    /// The files that committing will write. A format may add some to the one that was named.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().filter_map(Destination::path)
    }
}

impl Exporter<'_> {
    /// Opens an output in `format`, or else in the format that its name tells. The path `-` is
    /// standard output.
    pub fn target(&self, path: &Path, format: Option<&'static Format>) -> Result<Target, Error> {
        let format = self.format_for(path, format)?;
        refuse_to_overwrite(path, self.reporter.sources.paths())?;

        let destination = if path == Path::new("-") {
            Destination::stream(io::stdout())
        } else {
            Destination::file(path)?
        };
        Ok(Target {
            format,
            destination,
        })
    }

    /// The format that [`Self::target`] would open an output in.
    pub fn format_for(
        &self,
        path: &Path,
        format: Option<&'static Format>,
    ) -> Result<&'static Format, Error> {
        let Some(format) = format.or_else(|| format_of_path(path)) else {
            let problem = if path == Path::new("-") {
                "`-o -` needs a `--format`".to_owned()
            } else {
                format!("the name `{}` does not tell a format", path.display())
            };
            return Err(usage_error(format!(
                "{problem}; {}",
                self.describe_formats()
            )));
        };
        self.check_format(format)?;
        Ok(format)
    }

    /// The session's export settings, threads and progress counter.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// Whether `format` can hold a model of the session's language.
    pub fn suits(&self, format: &Format) -> bool {
        format.suits(self.language.name, self.language.model_kind)
    }

    /// Fails unless `format` suits the session's language.
    pub fn check_format(&self, format: &Format) -> Result<(), Error> {
        if self.suits(format) {
            return Ok(());
        }
        let formats = self.describe_formats();
        Err(usage_error(format!(
            "`{}` makes no sense here; {formats}",
            format.name
        )))
    }

    /// A clause for error messages that lists the formats of the session's language.
    pub fn describe_formats(&self) -> String {
        let suitable = FORMATS.iter().filter(|format| self.suits(format));
        let names: Vec<_> = suitable.map(|format| format.name).collect();
        format!(
            "the formats for {} are {}",
            self.language.title,
            listed(&names, "and")
        )
    }

    /// Starts the outputs of a run, with the session's export settings and threads.
    pub fn open(&self, targets: Vec<Target>) -> Result<Outputs, Error> {
        Ok(Outputs::open(targets, &self.request)?)
    }

    /// Takes on `options`, for writing to `outputs`.
    pub(crate) fn apply(
        &mut self,
        options: &ExportOptions,
        outputs: &[PathBuf],
    ) -> Result<(), Error> {
        options.check()?;
        options.apply_to(&mut self.request);
        let model_kind = self.language.model_kind;
        self.request.mesh.check(model_kind).map_err(usage_error)?;
        if let Some(path) = &options.template {
            self.request.template = Some(Arc::new(template::load(self, path, outputs)?));
        }
        Ok(())
    }

    /// Writes a scene that has kept its instances, as `polyvm run` would with these options.
    pub(crate) fn stage(
        &mut self,
        scene: &Scene,
        target: Target,
        options: &ExportOptions,
    ) -> Result<StagedExport, Error> {
        let path = target.destination.path().map(Path::to_owned);
        self.apply(options, path.as_slice())?;
        let (files, remarks) = if self.needs_uniting(options)? && target.format.shows_united_solid()
        {
            let (solid, remarks) = self.unite(scene, options, SolidUse::by([target.format]))?;
            (self.write(&solid, target)?, remarks)
        } else {
            (self.write(scene, target)?, Vec::new())
        };
        Ok(StagedExport { files, remarks })
    }

    /// The same as [`Self::commit`], for the files of an export.
    pub fn commit_export(&self, export: StagedExport) -> Result<Written, Error> {
        let mut written = self.commit(export.files)?;
        written.remarks.splice(..0, export.remarks);
        Ok(written)
    }

    fn write(&self, scene: &Scene, target: Target) -> Result<Vec<Destination>, Error> {
        let mut outputs = self.open(vec![target])?;
        if let Some(reason) = outputs.drop_empty(scene).pop() {
            return Err(usage_error(reason));
        }
        self.with_request(|request| outputs.replay(scene, request))?;
        self.finish(outputs, scene)
    }

    /// Writes all that was not streamed during the run. The files keep their temporary names
    /// until [`Self::commit`].
    pub fn finish(&self, outputs: Outputs, scene: &Scene) -> Result<Vec<Destination>, Error> {
        self.with_request(|request| outputs.finish(scene, request))
    }

    /// Gives the files their names, unless one would replace a source file.
    pub fn commit(&self, files: Vec<Destination>) -> Result<Written, Error> {
        for path in files.iter().filter_map(Destination::path) {
            refuse_to_overwrite(path, self.reporter.sources.paths())?;
        }

        let mut remarks = Vec::new();
        for remark in files.iter().flat_map(Destination::remarks) {
            if !remarks.contains(remark) {
                remarks.push(remark.clone());
            }
        }
        let paths = commit_all(files)?;
        Ok(Written { paths, remarks })
    }

    /// Calls `work` with the session's export settings, threads and progress counter. If it fails
    /// because the session was stopped, the error gives the reason for the stop.
    pub fn with_request<T>(
        &self,
        work: impl FnOnce(&Request) -> io::Result<T>,
    ) -> Result<T, Error> {
        let result = work(&self.request);
        self.end_progress();
        result.map_err(|error| self.explain(error))
    }

    /// Says that nothing is being counted any more.
    pub(crate) fn end_progress(&self) {
        self.request.job_control.progress.begin("", None);
    }

    fn explain(&self, error: io::Error) -> Error {
        let Err(reason) = self.control.check() else {
            return error.into();
        };
        match limit_advice(reason, self.reporter.options) {
            Some(advice) => new_error(
                ErrorKind::Script,
                format!("{reason} while writing the output; {advice}"),
            ),
            None => rendered_error(ErrorKind::Interrupted, reason.to_string()),
        }
    }
}

/// Fails if `output` is the same file as one of `sources`, under any name.
fn refuse_to_overwrite<'a>(
    output: &Path,
    mut sources: impl Iterator<Item = &'a Path>,
) -> io::Result<()> {
    if output.is_file() && sources.any(|source| is_same_file(source, output)) {
        let output = output.display();
        return Err(io::Error::other(format!(
            "`{output}` is part of the script, so it will not be overwritten"
        )));
    }
    Ok(())
}
