//! Writing a session's model: which formats suit it, which files must be spared, and the limits that hold meanwhile.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use polyvm_compiler::{Language, Sources};
use polyvm_export::{
    Destination, FORMATS, Format, Outputs, Request, Supervision, Target, commit_all,
};
use polyvm_runtime::Scene;
use polyvm_runtime::text::listed;
use polyvm_vm::Control;

use crate::{Error, ErrorKind, Options, Session, monitor};

pub(crate) struct Exporter<'a> {
    language: &'static Language,
    options: &'a Options,
    sources: &'a Sources,
    control: &'a Control,
    request: Request,
}

impl Session {
    pub(crate) fn exporter(&self) -> Exporter<'_> {
        let Self {
            language,
            options,
            sources,
            control,
            ..
        } = self;
        let polled = control.clone();
        let supervision = Supervision {
            threads: options.thread_count(),
            progress: self.progress.clone(),
            should_stop: Some(Arc::new(move || polled.check().is_err())),
        };
        Exporter {
            language,
            options,
            sources,
            control,
            request: Request {
                supervision,
                ..self.request.clone()
            },
        }
    }
}

impl Exporter<'_> {
    /// Opens an output. `-` is standard output.
    pub fn target(&self, path: &Path, format: Option<&'static Format>) -> Result<Target, Error> {
        let is_stdout = path == Path::new("-");
        let format = format
            .or_else(|| polyvm_export::format_of_path(path))
            .ok_or_else(|| {
                let problem = match is_stdout {
                    true => "`-o -` needs a `--format`".to_owned(),
                    false => format!("the name `{}` does not tell a format", path.display()),
                };
                Error::usage(format!("{problem}; {}", self.formats()))
            })?;
        let format = self.suitable(format)?;
        protect(path, self.sources.paths())?;
        let destination = if is_stdout {
            Destination::stream(io::stdout())
        } else {
            Destination::file(path)?
        };
        Ok(Target {
            format,
            destination,
        })
    }

    pub fn suits(&self, format: &Format) -> bool {
        format.suits(self.language.name, self.language.model_kind)
    }

    pub fn suitable(&self, format: &'static Format) -> Result<&'static Format, Error> {
        match self.suits(format) {
            true => Ok(format),
            false => Err(Error::usage(format!(
                "`{}` makes no sense here; {}",
                format.name,
                self.formats()
            ))),
        }
    }

    pub fn formats(&self) -> String {
        let names: Vec<_> = FORMATS
            .iter()
            .filter(|format| self.suits(format))
            .map(|f| f.name)
            .collect();
        format!(
            "the formats for {} are {}",
            self.language.title,
            listed(&names, "and")
        )
    }

    /// Writes a scene that has kept its instances, and returns the paths of the files.
    pub fn write(&self, scene: &Scene, target: Target) -> Result<Vec<PathBuf>, Error> {
        let mut outputs = Outputs::open(vec![target])?;
        if let Some(excuse) = outputs.drop_empty(scene).pop() {
            return Err(Error::usage(excuse));
        }
        self.supervised(|request| outputs.replay(scene, request))?;
        self.commit(self.finish(outputs, scene)?)
    }

    pub fn finish(&self, outputs: Outputs, scene: &Scene) -> Result<Vec<Destination>, Error> {
        self.supervised(|request| outputs.finish(scene, request))
    }

    /// Gives the files their names, unless one would replace a part of the script. Returns their paths.
    pub fn commit(&self, files: Vec<Destination>) -> Result<Vec<PathBuf>, Error> {
        files
            .iter()
            .filter_map(Destination::path)
            .try_for_each(|path| protect(path, self.sources.paths()))?;
        Ok(commit_all(files)?)
    }

    /// Does `work` with the session's threads and progress bar. If it fails for a stop, the error gives the reason.
    pub fn supervised<T>(&self, work: impl FnOnce(&Request) -> io::Result<T>) -> Result<T, Error> {
        let result = work(&self.request);
        self.request.supervision.progress.begin("", None);
        result.map_err(|error| {
            let Err(reason) = self.control.check() else {
                return error.into();
            };
            match monitor::advice(reason, self.options) {
                Some(advice) => Error::new(
                    ErrorKind::Script,
                    format!("{reason} while writing the output; {advice}"),
                ),
                None => Error::rendered(ErrorKind::Interrupted, reason.to_string()),
            }
        })
    }
}

/// Fails if `output` is one of `sources`.
pub(crate) fn protect<'a>(
    output: &Path,
    mut sources: impl Iterator<Item = &'a Path>,
) -> io::Result<()> {
    let Ok(real) = output.canonicalize() else {
        return Ok(());
    };
    if real.is_file()
        && sources.any(|source| source.canonicalize().is_ok_and(|source| source == real))
    {
        let output = output.display();
        return Err(io::Error::other(format!(
            "`{output}` is part of the script, so it will not be overwritten"
        )));
    }
    Ok(())
}

/// Bytes that can still be read after their writer has been given away.
#[derive(Clone, Default)]
pub(crate) struct SharedBytes(Arc<Mutex<Vec<u8>>>);

impl SharedBytes {
    pub fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.lock())
    }
}

impl Write for SharedBytes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
