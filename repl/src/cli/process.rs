//! What belongs to the process as a whole: panics, standard error, and exit statuses.

use std::any::Any;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use polyvm_vm::{Fault, Stop};

use super::{allocator, signals};
use crate::monitor::{Monitor, advice};
use crate::{Error, ErrorKind, Session};

pub(super) fn prepare() {
    // A panic in a native or in the kernel becomes an error at the script's line, so it need not be shown twice.
    if std::env::var_os("POLYVM_SHOW_PANICS").is_none() {
        std::panic::set_hook(Box::new(|_| {}));
    }
    signals::stop_on_ctrl_c();
}

pub(crate) fn panic_error(panic: &(dyn Any + Send)) -> Error {
    let fault = Fault::from_panic(panic);
    Error::new(
        ErrorKind::Script,
        format!("{fault}; this is a fault in polyvm, and POLYVM_SHOW_PANICS=1 shows where"),
    )
}

pub(crate) fn is_colored(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Writes a line to standard error, which may have been closed.
pub(crate) fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

/// Shows `error` and returns the exit status for it.
pub(super) fn report(error: &Error) -> u8 {
    let status = match error.kind() {
        ErrorKind::Script => 1,
        ErrorKind::Usage | ErrorKind::Io(_) => 2,
        ErrorKind::Interrupted => signals::exit_status(),
    };
    say(error);
    status
}

/// Ends the process at once, leaving no file half written.
pub(super) fn abandon(error: &Error) -> ! {
    polyvm_export::discard_unfinished_files();
    std::process::exit(report(error).into())
}

/// Does `work` under the session's limits, with a progress bar if it takes a while. If `file` is given, work that does
/// not heed a stop ends the process with an error about that file.
pub(crate) fn supervise<T: Send>(
    session: &mut Session,
    file: Option<&Path>,
    work: impl FnOnce(&mut Session) -> T + Send,
) -> T {
    let options = session.options.clone();
    let error = |reason: Stop| match advice(reason, &options).zip(file) {
        Some((advice, file)) => Error::new(
            ErrorKind::Script,
            format!("{}: {reason}; {advice}", file.display()),
        ),
        None => Error::rendered(ErrorKind::Interrupted, reason.to_string()),
    };
    let on_stuck: &dyn Fn(Stop) = &|reason| abandon(&error(reason));
    if let Some(limit) = options.max_memory.filter(|_| file.is_some()) {
        allocator::refuse_above(limit, error(Stop::OutOfMemory));
    }
    let mut monitor = Monitor::of(session);
    (monitor.shows_progress, monitor.on_stuck) =
        (io::stderr().is_terminal(), file.map(|_| on_stuck));
    monitor.watch(|| {
        allocator::prepare_thread();
        work(session)
    })
}
