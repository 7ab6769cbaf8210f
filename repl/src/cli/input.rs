//! Compiles the script that the command line names.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use polyvm_session::Error;
use polyvm_session::driver::{CompiledInput, Driver};

use crate::process::{InterruptibleStdin, say};

/// What messages call a script that came from standard input.
pub(super) const STDIN_NAME: &str = "<stdin>";

/// More than the compiler takes, so that it is the one to refuse an endless file.
const MAX_SCRIPT_BYTES: u64 = 257 << 20;

/// Whether `path` is `-`, which stands for standard input or standard output.
pub(super) fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Compiles a file, or standard input for `-`, and shows the warnings.
pub(super) fn compile_and_warn<'a>(
    driver: &'a mut Driver,
    file: &Path,
) -> Result<CompiledInput<'a>, Error> {
    let input = if is_standard_stream(file) {
        driver.compile(Path::new(STDIN_NAME), InterruptibleStdin)?
    } else {
        driver.compile_file(file)?
    };
    for warning in input.warnings() {
        say(format_args!("{warning}\n"));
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
    pub fn read(file: &Path) -> io::Result<Self> {
        let mut bytes = Vec::new();
        let mut read =
            |source: &mut dyn Read| source.take(MAX_SCRIPT_BYTES).read_to_end(&mut bytes);
        let (name, result) = if is_standard_stream(file) {
            (Path::new(STDIN_NAME), read(&mut InterruptibleStdin))
        } else {
            (
                file,
                File::open(file).and_then(|mut opened| read(&mut opened)),
            )
        };
        if let Err(error) = result {
            let message = format!("cannot read `{}`: {error}", name.display());
            return Err(io::Error::new(error.kind(), message));
        }
        Ok(Self {
            name: name.to_owned(),
            bytes,
        })
    }

    pub fn compile<'a>(&self, driver: &'a mut Driver) -> Result<CompiledInput<'a>, Error> {
        driver.compile(&self.name, &self.bytes[..])
    }
}
