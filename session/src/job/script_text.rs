//! Reads and compiles a job's script.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use polyvm_runtime::io_errors::cannot;

use super::Listener;
use crate::Error;
use crate::driver::{CompiledInput, Driver};

/// What messages call a script that came from standard input.
pub const STDIN_NAME: &str = "<stdin>";

/// More than the compiler takes, so that it is the one to refuse an endless file.
const MAX_SCRIPT_BYTES: u64 = 257 << 20;

/// Whether `path` is `-`, which stands for standard input or standard output.
pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Compiles a file, or standard input for `-`, and passes on the warnings.
pub(super) fn compile_and_warn<'a>(
    driver: &'a mut Driver,
    file: &Path,
    listener: &mut dyn Listener,
) -> Result<CompiledInput<'a>, Error> {
    let input = if is_standard_stream(file) {
        driver.compile(Path::new(STDIN_NAME), listener.standard_input())?
    } else {
        driver.compile_file(file)?
    };
    for warning in input.warnings() {
        listener.compiler_warning(warning);
    }
    Ok(input)
}

/// A script that is read once and compiled many times.
pub(super) struct ScriptText {
    name: PathBuf,
    bytes: Vec<u8>,
}

impl ScriptText {
    /// Reads a file, or standard input for `-`.
    pub fn read(file: &Path, listener: &dyn Listener) -> io::Result<Self> {
        let mut bytes = Vec::new();
        let mut read =
            |source: &mut dyn Read| source.take(MAX_SCRIPT_BYTES).read_to_end(&mut bytes);
        let (name, result) = if is_standard_stream(file) {
            (Path::new(STDIN_NAME), read(&mut listener.standard_input()))
        } else {
            (
                file,
                File::open(file).and_then(|mut opened| read(&mut opened)),
            )
        };
        result.map_err(|error| cannot(&format!("read `{}`", name.display()), error))?;
        Ok(Self {
            name: name.to_owned(),
            bytes,
        })
    }

    pub fn compile<'a>(&self, driver: &'a mut Driver) -> Result<CompiledInput<'a>, Error> {
        driver.compile(&self.name, &self.bytes[..])
    }
}
