//! `polyvm check`: compiles each file, and runs none.

use std::path::{Path, PathBuf};

use polyvm_session::error::rendered_error;
use polyvm_session::{Error, ErrorKind};

use super::args::{MachineArgs, ScriptArgs};
use super::input::compile_and_warn;
use crate::process::{foreground_driver, say};

pub(super) fn check(files: &[PathBuf], script: &ScriptArgs) -> Result<(), Error> {
    let mut failures = 0;
    let mut worst_kind = ErrorKind::Script;
    for file in files {
        let Err(error) = check_file(file, script) else {
            say(format_args!("{}: no errors", file.display()));
            continue;
        };
        say(format_args!("{error}\n"));
        failures += 1;
        // For the exit status, a file that could not be checked outranks one with mistakes.
        if error.kind() != ErrorKind::Script {
            worst_kind = error.kind();
        }
    }

    if failures == 0 {
        return Ok(());
    }
    let summary = format!("{failures} of {} failed the check", files.len());
    Err(rendered_error(worst_kind, summary))
}

fn check_file(file: &Path, script: &ScriptArgs) -> Result<(), Error> {
    let mut driver = foreground_driver(script.config_for(file, &MachineArgs::default())?);
    compile_and_warn(&mut driver, file)?;
    Ok(())
}
