//! How an error ends the process.

use polyvm_export::discard_unfinished_files;
use polyvm_session::{Error, ErrorKind};

use super::signals;
use super::stderr::say;

/// The exit status when the script is to blame.
const SCRIPT_ERROR_STATUS: u8 = 1;

/// The exit status when the command line or a file is to blame. clap uses the same.
const USAGE_ERROR_STATUS: u8 = 2;

/// Shows `error` and returns the exit status for it.
pub(crate) fn report_error(error: &Error) -> u8 {
    let status = match error.kind() {
        ErrorKind::Script => SCRIPT_ERROR_STATUS,
        ErrorKind::Interrupted => signals::exit_status(),
        _ => USAGE_ERROR_STATUS,
    };
    say(error);
    status
}

/// Ends the process from any thread, without unwinding, and leaves no file half written.
pub(super) fn exit_now(error: &Error) -> ! {
    discard_unfinished_files();
    std::process::exit(report_error(error).into())
}
