//! What belongs to the process as a whole: Ctrl-C, standard error, and exit statuses.

use std::any::Any;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use polyvm_vm::{Control, Fault, Stop};

use super::allocator;
use crate::monitor::{Monitor, advice};
use crate::{Error, ErrorKind, Session};

/// The control of every session that the command makes.
pub(super) static CONTROL: LazyLock<Arc<Control>> = LazyLock::new(Arc::default);

static IS_IDLE: AtomicBool = AtomicBool::new(false);

pub(super) fn prepare() {
    // A panic in a native or in the kernel becomes an error at the script's line, so it need not be shown twice.
    if std::env::var_os("POLYVM_SHOW_PANICS").is_none() {
        std::panic::set_hook(Box::new(|_| {}));
    }
    // Without the handler Ctrl-C still ends the process, only less tidily.
    let _ = ctrlc::set_handler(|| match IS_IDLE.load(Ordering::Relaxed) {
        true => abandon(&Error::rendered(ErrorKind::Interrupted, Stop::Interrupted.to_string())),
        false => CONTROL.stop(Stop::Interrupted),
    });
}

pub(crate) fn panic_error(panic: &(dyn Any + Send)) -> Error {
    let fault = Fault::from_panic(panic);
    Error::new(ErrorKind::Script, format!("{fault}; this is a fault in polyvm, and POLYVM_SHOW_PANICS=1 shows where"))
}

/// Does `wait`, which polls nothing, so that Ctrl-C must end the process by itself.
pub(crate) fn idle<T>(wait: impl FnOnce() -> T) -> T {
    IS_IDLE.store(true, Ordering::Relaxed);
    let result = wait();
    IS_IDLE.store(false, Ordering::Relaxed);
    result
}

/// Standard input, with a wait that Ctrl-C can end.
pub(super) struct Stdin;

impl io::Read for Stdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        idle(|| io::stdin().read(buffer))
    }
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
        // Whoever was reading has had enough.
        ErrorKind::Io(io::ErrorKind::BrokenPipe) => return 0,
        ErrorKind::Script => 1,
        ErrorKind::Usage | ErrorKind::Io(_) => 2,
        ErrorKind::Interrupted => 130,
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
pub(crate) fn supervise<T>(session: &mut Session, file: Option<&Path>, work: impl FnOnce(&mut Session) -> T) -> T {
    let (options, progress) = (session.options.clone(), session.progress.clone());
    let error = |reason: Stop| match advice(reason, &options).zip(file) {
        Some((advice, file)) => Error::new(ErrorKind::Script, format!("{}: {reason}; {advice}", file.display())),
        None => Error::rendered(ErrorKind::Interrupted, reason.to_string()),
    };
    let on_stuck: &(dyn Fn(Stop) + Sync) = &|reason| abandon(&error(reason));
    if let Some(limit) = options.max_memory.filter(|_| file.is_some()) {
        allocator::refuse_above(limit, error(Stop::OutOfMemory));
    }
    let monitor = Monitor {
        options: &options,
        control: &CONTROL,
        progress: &progress,
        shows_progress: io::stderr().is_terminal(),
        on_stuck: file.map(|_| on_stuck),
    };
    monitor.watch(|| work(session))
}
