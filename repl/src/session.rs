//! A session: the inputs so far in one language, and what they have built.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use polyvm_compiler::{Compilation, Diagnostic, FileId, Language, LoadError, Script, Sources};
use polyvm_export::{Destination, Request, Target};
use polyvm_runtime::{Echo, Loader, Progress};
use polyvm_vm::{Control, Executable, Fault, Stop, on_large_stack};

use crate::engine::Machinery;
use crate::exporter::SharedBytes;
use crate::monitor::{self, Monitor};
use crate::names::{format_named, language_named};
use crate::{Error, ErrorKind, Options, Program};

/// Compiles and runs scripts in one language. Each input runs against the state that the earlier ones left, and one
/// that fails changes nothing.
pub struct Session {
    pub(crate) language: &'static Language,
    pub(crate) options: Options,
    /// The options that the library does not offer. The seed and the defines are taken from `options`.
    pub(crate) front_end: polyvm_compiler::Options,
    pub(crate) sources: Sources,
    pub(crate) script: Box<dyn Script>,
    /// Each accepted input, with the script as it was before.
    pub(crate) history: Vec<(FileId, Box<dyn Script>)>,
    /// The program that ran last.
    pub(crate) executable: Option<Arc<Executable>>,
    pub(crate) control: Arc<Control>,
    pub(crate) progress: Arc<Progress>,
    pub(crate) request: Request,
    pub(crate) echo: Echo,
    pub(crate) is_colored: bool,
}

impl Session {
    /// Starts a session in `eisenscript`, `zomic`, `simplex`, `geoscript` or `blox`.
    pub fn new(language: &str, options: Options) -> Result<Self, Error> {
        Ok(Self::with(
            language_named(language)?,
            options,
            Default::default(),
        ))
    }

    pub(crate) fn with(
        language: &'static Language,
        options: Options,
        front_end: polyvm_compiler::Options,
    ) -> Self {
        let front_end = polyvm_compiler::Options {
            seed: options.seed,
            defines: options.defines.clone(),
            ..front_end
        };
        let script = (language.open)(&front_end);
        Self {
            language,
            options,
            front_end,
            sources: Sources::default(),
            script,
            history: Vec::new(),
            executable: None,
            control: Arc::default(),
            progress: Arc::default(),
            request: Request::default(),
            echo: Echo::Nowhere,
            is_colored: false,
        }
    }

    /// Forgets every input, and starts again from another seed.
    pub(crate) fn restart(&mut self, seed: u32) {
        (self.options.seed, self.front_end.seed) = (seed, seed);
        (self.sources, self.history) = Default::default();
        self.script = (self.language.open)(&self.front_end);
    }

    /// Compiles `source`. Messages call it `name`, and its includes are looked for beside that.
    pub fn compile(&mut self, name: impl AsRef<Path>, source: &str) -> Result<Program<'_>, Error> {
        self.compile_from(name.as_ref(), source.as_bytes())
    }

    /// Compiles a file, in any of the usual encodings.
    pub fn compile_file(&mut self, path: impl AsRef<Path>) -> Result<Program<'_>, Error> {
        let file = self
            .sources
            .load(path.as_ref())
            .map_err(|error| unreadable(path.as_ref(), error))?;
        self.compile_loaded(file)
    }

    pub(crate) fn compile_from(
        &mut self,
        name: &Path,
        reader: impl Read,
    ) -> Result<Program<'_>, Error> {
        let file = self
            .sources
            .read(name, reader)
            .map_err(|error| unreadable(name, error))?;
        self.compile_loaded(file)
    }

    fn compile_loaded(&mut self, file: FileId) -> Result<Program<'_>, Error> {
        let started = Instant::now();
        let mut script = self.script.fork();
        let mut compilation = Compilation::new(
            &mut self.sources,
            &self.front_end,
            polyvm_compiler::LANGUAGES,
        );
        let compiled = on_large_stack(|| script.compile(&mut compilation, file));
        let warnings = compilation.warnings;
        let compiled = compiled.map_err(|errors| self.error(&errors))?;

        let machinery = Machinery::new(self.options.engine, self.control.clone());
        let executable = machinery
            .load(compiled.program)
            .map_err(|error| self.error(&[error.into()]))?;
        let warnings = self.render(&warnings);
        let (debug, compile_time) = (compiled.debug, started.elapsed());
        Ok(Program {
            session: self,
            file,
            script,
            machinery,
            executable,
            debug,
            warnings,
            compile_time,
        })
    }

    fn render(&self, diagnostics: &[Diagnostic]) -> Vec<String> {
        let shown = diagnostics
            .iter()
            .take(Diagnostic::MAX_SHOWN)
            .map(|diagnostic| diagnostic.render(&self.sources, self.is_colored));
        shown
            .chain(
                (diagnostics.len() > Diagnostic::MAX_SHOWN)
                    .then(|| format!("and {} more", diagnostics.len() - Diagnostic::MAX_SHOWN)),
            )
            .collect()
    }

    pub(crate) fn error(&self, diagnostics: &[Diagnostic]) -> Error {
        match diagnostics.first().and_then(Diagnostic::fault) {
            Some(Fault::Io(kind, message)) => Error::new(ErrorKind::Io(*kind), message),
            Some(Fault::Stopped(Stop::Interrupted)) => {
                Error::rendered(ErrorKind::Interrupted, "interrupted".to_owned())
            }
            Some(&Fault::Stopped(reason)) => {
                let advice = monitor::advice(reason, &self.options).into_iter();
                let diagnostic = advice.fold(diagnostics[0].clone(), Diagnostic::help);
                Error::rendered(
                    ErrorKind::Script,
                    diagnostic.render(&self.sources, self.is_colored),
                )
            }
            _ => {
                let kind = if diagnostics.iter().all(Diagnostic::is_usage) {
                    ErrorKind::Usage
                } else {
                    ErrorKind::Script
                };
                Error::rendered(kind, self.render(diagnostics).join("\n\n"))
            }
        }
    }

    /// An error about the last input as a whole.
    pub(crate) fn error_in_latest(&self, error: Diagnostic) -> Error {
        self.error(&[self
            .history
            .last()
            .into_iter()
            .fold(error, |error, (file, _)| error.or_in(&self.sources, *file))])
    }

    /// All that the inputs have printed.
    pub fn output(&self) -> String {
        self.script.scene().output
    }

    /// Writes the model to a file, in the format that its extension names.
    pub fn export(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.write_watched(self.exporter().target(path.as_ref(), None)?)
    }

    /// The model in the format of this name, such as `json` or `stl`.
    pub fn export_to_vec(&self, format: &str) -> Result<Vec<u8>, Error> {
        let (format, bytes) = (
            self.exporter().suitable(format_named(format)?)?,
            SharedBytes::default(),
        );
        self.write_watched(Target {
            format,
            destination: Destination::stream(bytes.clone()),
        })?;
        Ok(bytes.take())
    }

    /// Writes under the session's limits, which a picture can reach as well as a run.
    fn write_watched(&self, target: Target) -> Result<(), Error> {
        let (exporter, scene) = (self.exporter(), self.script.scene());
        self.control.reset();
        Monitor::of(self)
            .watch(|| exporter.write(&scene, target))
            .map(drop)
    }
}

fn unreadable(path: &Path, error: LoadError) -> Error {
    let kind = match &error {
        LoadError::Io(error) => ErrorKind::Io(error.kind()),
        LoadError::TooLarge => ErrorKind::Script,
    };
    Error::new(kind, format!("cannot read `{}`: {error}", path.display()))
}
