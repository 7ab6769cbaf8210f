//! A session: the inputs so far in one language, and what they have built.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use polyvm_compiler::{Compilation, Diagnostic, FileId, LANGUAGES, Language, LoadError, Script, Sources, closest};
use polyvm_export::{Destination, FORMATS, Format, Outputs, Request, Supervision, Target};
use polyvm_runtime::text::listed;
use polyvm_runtime::{Echo, Loader, Progress, Scene};
use polyvm_vm::{Control, Fault, Stop, on_large_stack};

use crate::engine::Machinery;
use crate::monitor::{self, Monitor};
use crate::{Error, ErrorKind, Options, Program};

/// Errors to show from one pass.
const MAX_ERRORS: usize = 20;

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
    pub(crate) control: Arc<Control>,
    pub(crate) progress: Arc<Progress>,
    pub(crate) request: Request,
    pub(crate) echo: Echo,
    pub(crate) is_colored: bool,
}

impl Session {
    /// Starts a session in `eisenscript`, `zomic`, `simplex`, `geoscript` or `blox`.
    pub fn new(language: &str, options: Options) -> Result<Self, Error> {
        Ok(Self::with(language_named(language)?, options, Default::default()))
    }

    pub(crate) fn with(language: &'static Language, options: Options, front_end: polyvm_compiler::Options) -> Self {
        let front_end = polyvm_compiler::Options { seed: options.seed, defines: options.defines.clone(), ..front_end };
        let (sources, history, control, progress, request) = Default::default();
        let script = (language.open)(&front_end);
        Self {
            language,
            options,
            front_end,
            sources,
            script,
            history,
            control,
            progress,
            request,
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
        let file = self.sources.load(path.as_ref()).map_err(|error| unreadable(path.as_ref(), error))?;
        self.compile_loaded(file)
    }

    pub(crate) fn compile_from(&mut self, name: &Path, reader: impl Read) -> Result<Program<'_>, Error> {
        let file = self.sources.read(name, reader).map_err(|error| unreadable(name, error))?;
        self.compile_loaded(file)
    }

    fn compile_loaded(&mut self, file: FileId) -> Result<Program<'_>, Error> {
        let started = Instant::now();
        let mut script = self.script.fork();
        let mut compilation = Compilation::new(&mut self.sources, &self.front_end);
        let compiled = on_large_stack(|| script.compile(&mut compilation, file));
        let warnings = compilation.warnings;
        let compiled = compiled.map_err(|errors| self.error(&errors))?;

        let machinery = Machinery::new(self.options.engine, self.control.clone());
        let executable = machinery.load(compiled.program).map_err(|error| self.error(&[error.into()]))?;
        let warnings = self.render(&warnings);
        let (debug, compile_time) = (compiled.debug, started.elapsed());
        Ok(Program { session: self, file, script, machinery, executable, debug, warnings, compile_time })
    }

    fn render(&self, diagnostics: &[Diagnostic]) -> Vec<String> {
        let shown =
            diagnostics.iter().take(MAX_ERRORS).map(|diagnostic| diagnostic.render(&self.sources, self.is_colored));
        shown
            .chain((diagnostics.len() > MAX_ERRORS).then(|| format!("and {} more", diagnostics.len() - MAX_ERRORS)))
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
                Error::rendered(ErrorKind::Script, diagnostic.render(&self.sources, self.is_colored))
            }
            _ => Error::rendered(ErrorKind::Script, self.render(diagnostics).join("\n\n")),
        }
    }

    /// An error about the last input as a whole.
    pub(crate) fn error_in_latest(&self, error: Diagnostic) -> Error {
        self.error(&[self.history.last().into_iter().fold(error, |error, (file, _)| error.or_in(&self.sources, *file))])
    }

    /// All that the inputs have printed.
    pub fn output(&self) -> String {
        self.script.scene().output
    }

    /// Writes the model to a file, in the format that its extension names.
    pub fn export(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.write_watched(self.target(path.as_ref(), None)?)
    }

    /// The model in the format of this name, such as `json` or `stl`.
    pub fn export_to_vec(&self, format: &str) -> Result<Vec<u8>, Error> {
        #[derive(Clone, Default)]
        struct Shared(Arc<Mutex<Vec<u8>>>);
        impl Write for Shared {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
            }
            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }
        let bytes = Shared::default();
        let format = self.suitable(format_named(format)?)?;
        self.write_watched(Target { format, destination: Destination::stream(bytes.clone()) })?;
        Ok(std::mem::take(&mut bytes.0.lock().unwrap_or_else(PoisonError::into_inner)))
    }

    /// Writes under the session's limits, which a picture can reach as well as a run.
    fn write_watched(&self, target: Target) -> Result<(), Error> {
        let Self { options, control, progress, .. } = self;
        let monitor = Monitor { options, control, progress, shows_progress: false, on_stuck: None };
        control.reset();
        monitor.watch(|| self.write(vec![target])).map(drop)
    }

    /// Writes the model as it stands, and returns the paths of the files.
    pub(crate) fn write(&self, targets: Vec<Target>) -> Result<Vec<PathBuf>, Error> {
        let (scene, mut outputs) = (self.script.scene(), Outputs::open(targets)?);
        if let Some(excuse) = outputs.drop_empty(&scene).pop() {
            return Err(Error::usage(excuse));
        }
        outputs.replay(&scene)?;
        self.finish(outputs, &scene)
    }

    pub(crate) fn finish(&self, outputs: Outputs, scene: &Scene) -> Result<Vec<PathBuf>, Error> {
        self.exporting(|request| outputs.finish(scene, request, |path| self.protect_sources(path)))
    }

    /// Does `work` with the session's threads and progress bar. If it fails for a stop, the error gives the reason.
    pub(crate) fn exporting<T>(&self, work: impl FnOnce(&Request) -> io::Result<T>) -> Result<T, Error> {
        let control = self.control.clone();
        let supervision = Supervision {
            threads: self.options.thread_count(),
            progress: self.progress.clone(),
            should_stop: Some(Arc::new(move || control.check().is_err())),
        };
        let result = work(&Request { supervision, ..self.request.clone() });
        self.progress.begin("", None);
        result.map_err(|error| {
            let Err(reason) = self.control.check() else { return error.into() };
            match monitor::advice(reason, &self.options) {
                Some(advice) => Error::new(ErrorKind::Script, format!("{reason} while writing the output; {advice}")),
                None => Error::rendered(ErrorKind::Interrupted, reason.to_string()),
            }
        })
    }

    /// Opens an output. `-` is standard output.
    pub(crate) fn target(&self, path: &Path, format: Option<&'static Format>) -> Result<Target, Error> {
        let is_stdout = path == Path::new("-");
        let format = format.or_else(|| Format::of_path(path)).ok_or_else(|| {
            let problem = match is_stdout {
                true => "`-o -` needs a `--format`".to_owned(),
                false => format!("the name `{}` does not tell a format", path.display()),
            };
            Error::usage(format!("{problem}; {}", self.formats()))
        })?;
        let format = self.suitable(format)?;
        self.protect_sources(path)?;
        Ok(Target {
            format,
            destination: if is_stdout { Destination::stream(io::stdout()) } else { Destination::file(path)? },
        })
    }

    fn protect_sources(&self, path: &Path) -> io::Result<()> {
        let Ok(real) = path.canonicalize() else { return Ok(()) };
        if real.is_file() && self.sources.paths().any(|source| source.canonicalize().is_ok_and(|source| source == real))
        {
            return Err(io::Error::other(format!(
                "`{}` is part of the script, so it will not be overwritten",
                path.display()
            )));
        }
        Ok(())
    }

    fn suitable(&self, format: &'static Format) -> Result<&'static Format, Error> {
        match format.suits(self.language.name) {
            true => Ok(format),
            false => Err(Error::usage(format!("`{}` makes no sense here; {}", format.name, self.formats()))),
        }
    }

    pub(crate) fn formats(&self) -> String {
        let names: Vec<_> = FORMATS.iter().filter(|format| format.suits(self.language.name)).map(|f| f.name).collect();
        format!("the formats for {} are {}", self.language.title, listed(&names, "and"))
    }
}

fn unreadable(path: &Path, error: LoadError) -> Error {
    let kind = match &error {
        LoadError::Io(error) => ErrorKind::Io(error.kind()),
        LoadError::TooLarge => ErrorKind::Script,
    };
    Error::new(kind, format!("cannot read `{}`: {error}", path.display()))
}

/// The error for a `name` that is none of `known`.
pub(crate) fn unknown(what: &str, name: &str, known: &[&str]) -> Error {
    match closest(name, known.iter().copied()) {
        Some(guess) => Error::usage(format!("no {what} `{name}`; did you mean `{guess}`?")),
        None => Error::usage(format!("no {what} `{name}`; there are {}", listed(known, "and"))),
    }
}

pub(crate) fn language_named(name: &str) -> Result<&'static Language, Error> {
    Language::named(name)
        .ok_or_else(|| unknown("language", name, &LANGUAGES.iter().map(|l| l.name).collect::<Vec<_>>()))
}

pub(crate) fn format_named(name: &str) -> Result<&'static Format, Error> {
    Format::named(name).ok_or_else(|| unknown("format", name, &FORMATS.iter().map(|f| f.name).collect::<Vec<_>>()))
}
