//! The stable API for compiling and exporting: a thin wrapper round the [`Driver`].

use std::io::{self, Write};
use std::mem;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use polyvm_export::{Destination, Target};

use crate::driver::{Driver, DriverConfig};
use crate::names::{find_format, find_language};
use crate::{Error, Options, Program};

/// Compiles and runs scripts in one language. Each input runs against the state that the earlier
/// ones left, and one that fails changes nothing.
pub struct Session {
    driver: Driver,
}

impl Session {
    /// Starts a session in `eisenscript`, `zomic`, `simplex`, `geoscript` or `blox`.
    pub fn new(language: &str, options: Options) -> Result<Self, Error> {
        let mut driver = Driver::new(DriverConfig {
            language: find_language(language)?,
            options,
            front_end: Default::default(),
        });
        driver.set_may_be_shown();
        Ok(Self { driver })
    }

    /// Compiles `source`. Messages call it `name`, and its includes are looked for beside that.
    pub fn compile(&mut self, name: impl AsRef<Path>, source: &str) -> Result<Program<'_>, Error> {
        self.driver.clear_stop();
        self.driver
            .compile(name.as_ref(), source.as_bytes())
            .map(Program)
    }

    /// Compiles a file, in any of the usual encodings.
    pub fn compile_file(&mut self, path: impl AsRef<Path>) -> Result<Program<'_>, Error> {
        self.driver.clear_stop();
        self.driver.compile_file(path.as_ref()).map(Program)
    }

    /// All that the inputs have printed.
    pub fn output(&self) -> String {
        self.driver.scene().output
    }

    /// Writes the model to a file, in the format that its extension names.
    pub fn export(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let target = self.driver.exporter().target(path.as_ref(), None)?;
        self.write_under_limits(target)
    }

    /// The model in the format of this name, such as `json` or `stl`.
    pub fn export_to_vec(&self, format: &str) -> Result<Vec<u8>, Error> {
        let format = find_format(format)?;
        self.driver.exporter().check_format(format)?;

        let buffer = SharedBuffer::default();
        let destination = Destination::stream(buffer.clone());
        self.write_under_limits(Target {
            format,
            destination,
        })?;
        Ok(buffer.take())
    }

    /// The limits hold here too, since rendering a picture can cost as much as a run.
    fn write_under_limits(&self, target: Target) -> Result<(), Error> {
        let exporter = self.driver.exporter();
        let scene = self.driver.scene();
        self.driver.clear_stop();
        self.driver
            .monitor()
            .watch(|| exporter.write(&scene, target))?;
        Ok(())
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
