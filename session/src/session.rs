//! The stable API for compiling and exporting: a thin wrapper round the [`Driver`].

use std::io::{self, Write};
use std::mem;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use polyvm_export::{Destination, Target};

use crate::driver::{Driver, DriverConfig};
use crate::exporter::Written;
use crate::names::{find_format, find_language};
use crate::{Diagnostic, Error, ExportOptions, Handle, Model, Options, Program, Report};

/// Compiles and runs scripts in one language. Each input runs against the state that the earlier
/// ones left, and one that fails changes nothing.
pub struct Session {
    driver: Driver,
    handle: Handle,
}

impl Session {
    /// Starts a session in `eisenscript`, `zomic`, `simplex`, `geoscript` or `blox`.
    pub fn new(language: &str, options: Options) -> Result<Self, Error> {
        let mut driver = Driver::new(DriverConfig::new(find_language(language)?, options)?);
        driver.set_may_be_shown();
        let handle = Handle::new();
        handle.attach(&mut driver);
        Ok(Self { driver, handle })
    }

    /// A handle with which another thread can cancel this session's work and watch its progress.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Compiles `source`. Messages call it `name`, and its includes are looked for beside that.
    pub fn compile(&mut self, name: impl AsRef<Path>, source: &str) -> Result<Program<'_>, Error> {
        self.handle.begin_call()?;
        Ok(Program {
            input: self.driver.compile(name.as_ref(), source.as_bytes())?,
            handle: &self.handle,
        })
    }

    /// Compiles a file, in any of the usual encodings.
    pub fn compile_file(&mut self, path: impl AsRef<Path>) -> Result<Program<'_>, Error> {
        self.handle.begin_call()?;
        Ok(Program {
            input: self.driver.compile_file(path.as_ref())?,
            handle: &self.handle,
        })
    }

    /// The warnings of the last input that ran well, as data: the compiler's, and then those that
    /// only the run brought to light.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        self.driver.last_warnings()
    }

    /// All that the inputs have printed.
    pub fn output(&self) -> String {
        self.driver.scene().output
    }

    /// All that the inputs have built, apart from instances that were streamed or only counted.
    pub fn model(&self) -> Model {
        Model {
            scene: self.driver.scene(),
            detail: self.driver.options().detail,
        }
    }

    /// Writes the model to a file, in the format that its extension names.
    pub fn export(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.export_with(path, &ExportOptions::default()).map(drop)
    }

    /// Writes the model to a file, as `polyvm run` would with these options.
    pub fn export_with(
        &self,
        path: impl AsRef<Path>,
        options: &ExportOptions,
    ) -> Result<Report, Error> {
        let format = options.chosen_format()?;
        let target = self.driver.exporter().target(path.as_ref(), format)?;
        let written = self.write_under_limits(target, options)?;
        Ok(Report {
            paths: written.paths,
            messages: written.remarks.iter().map(ToString::to_string).collect(),
        })
    }

    /// The model in the format of this name, such as `json` or `stl`.
    pub fn export_to_vec(&self, format: &str) -> Result<Vec<u8>, Error> {
        self.export_to_vec_with(format, &ExportOptions::default())
    }

    /// The same with options, of which `format` and `template` are not used.
    pub fn export_to_vec_with(
        &self,
        format: &str,
        options: &ExportOptions,
    ) -> Result<Vec<u8>, Error> {
        let format = find_format(format)?;
        self.driver.exporter().check_format(format)?;

        let buffer = SharedBuffer::default();
        let target = Target {
            format,
            destination: Destination::stream(buffer.clone()),
        };
        self.write_under_limits(target, options)?;
        Ok(buffer.take())
    }

    /// The limits hold here too, since rendering a picture can cost as much as a run.
    fn write_under_limits(
        &self,
        target: Target,
        options: &ExportOptions,
    ) -> Result<Written, Error> {
        self.handle.begin_call()?;
        let mut exporter = self.driver.exporter();
        let scene = self.driver.scene();
        let monitor = self.driver.monitor();
        let staged = monitor.watch(|| exporter.stage(&scene, target, options))?;
        exporter.commit_export(staged)
    }
}

/// A buffer that can still be read after a [`Destination`] has taken ownership of a clone.
#[derive(Clone, Default)]
struct SharedBuffer(Arc<Mutex<Vec<u8>>>);

impl SharedBuffer {
    fn take(&self) -> Vec<u8> {
        mem::take(&mut self.0.lock())
    }
}

impl Write for SharedBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
