//! From source text to a verified program.

use std::io::Read;
use std::path::Path;
use std::time::Instant;

use polyvm_compiler::{Compilation, FileId, LANGUAGES, LoadError};
use polyvm_vm::on_large_stack;

use super::runner::NestedRunner;
use super::{CompiledInput, Driver};
use crate::engine::EngineLoader;
use crate::error::{new_error, usage_error};
use crate::{Error, ErrorKind};

impl Driver {
    /// Compiles all that `source` holds. Messages call it `name`, and its includes are looked for
    /// beside that.
    pub fn compile(&mut self, name: &Path, source: impl Read) -> Result<CompiledInput<'_>, Error> {
        let file = self
            .sources
            .read(name, source)
            .map_err(|error| read_error(name, error))?;
        self.compile_loaded(file, self.config.front_end.clone())
    }

    /// Compiles a file, in any of the usual encodings.
    pub fn compile_file(&mut self, path: &Path) -> Result<CompiledInput<'_>, Error> {
        let file = self.load(path)?;
        self.compile_loaded(file, self.config.front_end.clone())
    }

    /// Compiles a file for the REPL, under the rules for files rather than the looser ones for
    /// typed input. With `debug`, the program reports each statement to a debugger.
    pub fn compile_whole_file(
        &mut self,
        path: &Path,
        debug: bool,
    ) -> Result<CompiledInput<'_>, Error> {
        let file = self.load(path)?;
        let front_end = polyvm_compiler::Options {
            whole_file: true,
            debug,
            ..self.config.front_end.clone()
        };
        self.compile_loaded(file, front_end)
    }

    /// The type of `expression`, which messages call `name`. Nothing is run.
    pub fn type_of(&mut self, name: &Path, expression: &str) -> Result<String, Error> {
        let file = self
            .sources
            .add(name, expression.as_bytes())
            .map_err(usage_error)?;
        let mut compilation =
            Compilation::new(&mut self.sources, &self.config.front_end, LANGUAGES);
        let Some(result) = self.script.type_of(&mut compilation, file) else {
            let title = self.language().title;
            return Err(usage_error(format!("{title} has no types")));
        };
        result.map_err(|errors| self.error(&errors))
    }

    fn load(&mut self, path: &Path) -> Result<FileId, Error> {
        self.sources
            .load(path)
            .map_err(|error| read_error(path, error))
    }

    fn compile_loaded(
        &mut self,
        file: FileId,
        front_end: polyvm_compiler::Options,
    ) -> Result<CompiledInput<'_>, Error> {
        let started = Instant::now();
        let mut script = self.script.fork();
        let runner = NestedRunner::of(self);
        let language = self.language();
        let mut compilation =
            Compilation::new(&mut self.sources, &front_end, LANGUAGES).with_runner(&runner);
        // The front ends recurse as deeply as a script nests.
        let compiled = on_large_stack(|| script.compile(&mut compilation, file));
        if compiled.is_ok() {
            compilation.warn_of_ignored_options(language);
        }
        let mut warnings = compilation.warnings;
        // A front end judges only this input, but the model also has what earlier ones have built.
        warnings.retain(|warning| self.history.is_empty() || !warning.is_empty_model());
        let compiled =
            compiled.map_err(|errors| self.reporter().compile_error(&errors, &warnings))?;

        let loader = EngineLoader::new(
            self.options().engine,
            self.options().thread_count(),
            self.control.clone(),
        );
        // A script can reuse its last executable's memory only if nothing else holds that.
        self.last_executable = None;
        let executable = script
            .load(compiled.program, &loader)
            .map_err(|error| self.error(&[error.into()]))?;
        self.last_executable = Some(executable.clone());

        Ok(CompiledInput {
            rendered_warnings: self.reporter().render(&warnings),
            warnings,
            compile_time: started.elapsed(),
            driver: self,
            file,
            script,
            loader,
            executable,
            debug_info: compiled.debug,
        })
    }
}

fn read_error(path: &Path, error: LoadError) -> Error {
    let kind = match &error {
        LoadError::Io(error) => ErrorKind::Io(error.kind()),
        LoadError::TooLarge => ErrorKind::Script,
    };
    new_error(kind, format!("cannot read `{}`: {error}", path.display()))
}
