//! How an error ends the process.

use polyvm_export::discard_unfinished_files;
use polyvm_session::{Error, ErrorKind};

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
