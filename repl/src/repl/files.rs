//! `:save` and `:export`, which take care not to write over the user's work.

use std::collections::HashMap;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use polyvm_compiler::{Language, language_of_path};
use polyvm_export::{is_same_file, write_file};
use polyvm_runtime::text::counted;
use polyvm_session::driver::Driver;
use polyvm_session::error::usage_error;
use polyvm_session::{Error, Options};

use super::SharedState;
use super::export_command::{self, ExportRequest};
use super::output::show;
use crate::process::{say, supervise};

/// The files that the REPL has read or written, which it may replace without asking unless another
/// program has changed them since.
#[derive(Default)]
pub(super) struct KnownFiles(HashMap<PathBuf, FileVersion>);

/// A file's time of change and its length.
type FileVersion = (Option<SystemTime>, u64);

/// The real path and the present version of `path`, if it is a regular file.
fn identify(path: &Path) -> Option<(PathBuf, FileVersion)> {
    let metadata = path.metadata().ok().filter(Metadata::is_file)?;
    let version = (metadata.modified().ok(), metadata.len());
    Some((path.canonicalize().ok()?, version))
}

impl KnownFiles {
    pub fn add(&mut self, path: &Path) {
        self.0.extend(identify(path));
    }

    /// The question to ask before writing to `path`, if that would lose something.
    fn question(&self, path: &Path) -> Option<String> {
        let name = path.display();
        let (real_path, version) = identify(path)?;
        match self.0.get(&real_path) {
            Some(known) if *known == version => None,
            Some(_) => Some(format!("another program has changed {name}; replace it?")),
            None => Some(format!("replace {name}?")),
        }
    }
}

impl SharedState {
    /// Whether `path` may be written, after asking if need be.
    fn may_replace(&mut self, path: &Path) -> Result<bool, Error> {
        if let Some(question) = self.known_files.question(path)
            && !self.console.confirm(&question)?
        {
            show(&format!("left {} as it was", path.display()))?;
            return Ok(false);
        }
        Ok(true)
    }

    pub(super) fn save(&mut self, driver: &Driver, path: &Path) -> Result<(), Error> {
        let sources = driver.sources();
        let inputs: Vec<_> = driver.inputs().collect();

        // A loaded file may be overwritten, because the transcript repeats its text. That is not
        // so for a file that was only included, or whose loading has been undone.
        let is_input = |source: &Path| inputs.iter().any(|&file| sources.path(file) == source);
        let mut others = sources.paths().filter(|source| !is_input(source));
        if path.is_file() && others.any(|source| is_same_file(source, path)) {
            return Err(usage_error(format!(
                "`{}` has been read, but the saved script would not hold its text, so it will not \
                 be overwritten",
                path.display()
            )));
        }

        let folder = Path::new(".").join(path.parent().unwrap_or(path));
        let transcript = driver.script().transcript(sources, &inputs, &folder);
        check_save(path, driver.language(), &transcript)?;
        if !self.may_replace(path)? {
            return Ok(());
        }
        write_file(path, transcript.as_bytes())?;
        warn_if_transcript_differs(driver, path, &transcript);

        let count = counted(inputs.len() as u64, "input");
        self.known_files.add(path);
        show(&format!("wrote {count} to {}", path.display()))
    }

    /// Carries out `:export` with this `argument`.
    pub(super) fn export(&mut self, driver: &mut Driver, argument: &str) -> Result<(), Error> {
        let (path, options) = match export_command::parse(argument)? {
            ExportRequest::Write(path, options) => (path, options),
            ExportRequest::Help(text) => return show(&text),
        };
        if !self.may_replace(&path)? {
            return Ok(());
        }
        driver.clear_stop();
        let staged = supervise(driver, None, |driver| driver.stage_export(&path, &options))?;
        // Only now is it known which files the format puts beside the one that was named.
        for other in staged.paths().filter(|other| *other != path) {
            if !self.may_replace(other)? {
                return show("nothing was written");
            }
        }
        let written = driver.exporter().commit_export(staged)?;
        for remark in written.remarks {
            say(remark);
        }
        for path in written.paths {
            self.known_files.add(&path);
            show(&format!("wrote {}", path.display()))?;
        }
        Ok(())
    }
}

/// Refuses a save that can only be a slip: of nothing, or over a script in another language.
fn check_save(path: &Path, language: &Language, transcript: &str) -> Result<(), Error> {
    let name = path.display();
    let other = language_of_path(path).filter(|other| other.name != language.name);
    let mismatch = other.map(|other| {
        format!(
            "`{name}` is a name for {}, but this is {}, whose files end in `.{}`",
            other.title, language.title, language.extension
        )
    });

    match (path.is_file(), mismatch) {
        (true, _) if transcript.is_empty() => Err(usage_error(format!(
            "there is nothing to save, so `{name}` is left as it was; `:load {name}` runs it"
        ))),
        (true, Some(mismatch)) => Err(usage_error(format!("{mismatch}; it is left as it was"))),
        (false, Some(mismatch)) => {
            say(format_args!("warning: {mismatch}"));
            Ok(())
        }
        (_, None) => Ok(()),
    }
}

/// Tells the user if running the saved file would not build what the REPL has built.
fn warn_if_transcript_differs(driver: &Driver, path: &Path, transcript: &str) {
    let mut config = driver.config().clone();
    config.front_end.interactive = false;
    if let Err(error) = Driver::new(config).compile(path, transcript.as_bytes()) {
        say(format_args!(
            "warning: the script does not compile by itself\n{error}"
        ));
    }

    let seed = driver.options().seed;
    if seed != Options::default().seed && driver.script().needs_seed() {
        say(format_args!(
            "note: the script does not hold the seed; run it with `--seed {seed}`"
        ));
    }
}
