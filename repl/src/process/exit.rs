//! How an error ends the process.

use std::path::Path;

use polyvm_export::discard_unfinished_files;
use polyvm_session::error::{new_error, rendered_error};
use polyvm_session::monitor::limit_advice;
use polyvm_session::{Error, ErrorKind, Options};
use polyvm_vm::Stop;

use super::signals::{INTERRUPTED_STATUS, die_if_signalled};
use super::stderr::say;

/// The exit status when the script is to blame.
const SCRIPT_ERROR_STATUS: u8 = 1;

/// The exit status when the command line or a file is to blame. clap uses the same.
const USAGE_ERROR_STATUS: u8 = 2;

/// Shows `error` and returns the exit status for it.
pub(crate) fn report_error(error: &Error) -> u8 {
    let status = match error.kind() {
        ErrorKind::Script => SCRIPT_ERROR_STATUS,
        ErrorKind::Interrupted => INTERRUPTED_STATUS,
        _ => USAGE_ERROR_STATUS,
    };
    say(error);
    status
}

/// Ends the process from any thread, without unwinding, and leaves no file half written.
pub(super) fn exit_now(error: &Error) -> ! {
    discard_unfinished_files();
    let status = report_error(error);
    die_if_signalled();
    std::process::exit(status.into())
}

/// The error for a stop when the script's line is not known.
pub(super) fn stop_error(reason: Stop, file: &Path, options: &Options) -> Error {
    if reason == Stop::Interrupted {
        return rendered_error(ErrorKind::Interrupted, reason.to_string());
    }
    let mut message = format!("{}: {reason}", file.display());
    if let Some(advice) = limit_advice(reason, options) {
        message += &format!("; {advice}");
    }
    new_error(ErrorKind::Script, message)
}
