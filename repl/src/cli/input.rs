//! Compiles the script that the command line names.

use std::path::Path;

use polyvm_session::Error;
use polyvm_session::driver::{CompiledInput, Driver};

use crate::process::{InterruptibleStdin, say};

/// What messages call a script that came from standard input.
pub(super) const STDIN_NAME: &str = "<stdin>";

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
