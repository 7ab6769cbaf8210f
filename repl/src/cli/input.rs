//! Compiles the script that the command line names.

use std::path::Path;

use polyvm_session::Error;
use polyvm_session::driver::{CompiledInput, Driver};
pub(super) use polyvm_session::job::{STDIN_NAME, is_standard_stream};

use crate::process::{InterruptibleStdin, say};

/// Compiles a file, or standard input for `-`.
pub(super) fn compile<'a>(driver: &'a mut Driver, file: &Path) -> Result<CompiledInput<'a>, Error> {
    if is_standard_stream(file) {
        driver.compile(Path::new(STDIN_NAME), InterruptibleStdin)
    } else {
        driver.compile_file(file)
    }
}

/// The same, and shows the warnings.
pub(super) fn compile_and_warn<'a>(
    driver: &'a mut Driver,
    file: &Path,
) -> Result<CompiledInput<'a>, Error> {
    let input = compile(driver, file)?;
    for warning in input.warnings() {
        say_warning(warning);
    }
    Ok(input)
}

/// Shows one of the compiler's warnings. It has several lines, so an empty one sets it apart.
pub(super) fn say_warning(warning: &str) {
    say(format_args!("{warning}\n"));
}
