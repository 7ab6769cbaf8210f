//! Ctrl-C and requests to terminate.
//!
//! A signal does not kill the process at once. It stops the run, which can then remove the files
//! that it has begun. Only while the process waits for input does a signal end it directly.
//!
//! Either way the process then dies of that signal, rather than exiting with a status. A shell
//! takes an exit to mean that the program has dealt with Ctrl-C, and would go on with its loop.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::sync::{Arc, LazyLock};
use std::{io, process};

use polyvm_vm::{Control, Stop};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

/// A shell reports a process that a signal has ended as this plus the signal's number.
const SIGNAL_STATUS_BASE: u8 = 128;

/// The exit status of a run that something other than a signal has interrupted.
pub(super) const INTERRUPTED_STATUS: u8 = SIGNAL_STATUS_BASE + SIGINT as u8;

/// The stop flag that signals set. The command's drivers share it.
pub(super) static CONTROL: LazyLock<Arc<Control>> = LazyLock::new(Arc::default);

/// Whether the process is inside [`idle`].
static IS_IDLE: AtomicBool = AtomicBool::new(false);

/// Zero until a signal has come.
static LAST_SIGNAL: AtomicI32 = AtomicI32::new(0);

/// Stops the run when the process is asked to terminate, and when its terminal goes away.
pub(crate) fn stop_on_termination() {
    stop_on(SIGTERM);

    // `nohup` starts a process with SIGHUP ignored, and then it must stay ignored. `signal`
    // returns the earlier disposition.
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no code.
    if unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) } != libc::SIG_IGN {
        stop_on(libc::SIGHUP);
    }
}

/// Makes a write past `ulimit -f` an error like any other, after which the process can clean up.
pub(super) fn survive_file_size_limit() {
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no code.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

pub(super) fn stop_on_ctrl_c() {
    stop_on(SIGINT);
}

fn stop_on(signal: c_int) {
    let control = CONTROL.clone();
    let handler = move || {
        LAST_SIGNAL.store(signal, Ordering::SeqCst);
        control.stop(Stop::Interrupted);
        if is_idle() {
            die_of(signal);
        }
    };
    // Should this fail, the signal still ends the process, only less tidily.
    // SAFETY: the handler only uses atomics and `die_of`, which are async-signal-safe.
    let _ = unsafe { low_level::register(signal, handler) };
}

/// Ends the process if a signal has asked for that, even one that came too late to stop the work.
pub(crate) fn die_if_signalled() {
    let signal = LAST_SIGNAL.load(Ordering::SeqCst);
    if signal != 0 {
        die_of(signal);
    }
}

/// Lets `signal` do what it would have done without a handler. This is async-signal-safe.
fn die_of(signal: c_int) -> ! {
    // Windows has no such death, and the first process of a container is immune to it.
    if cfg!(unix) && process::id() != 1 {
        _ = low_level::emulate_default_handler(signal);
    }
    low_level::exit(c_int::from(SIGNAL_STATUS_BASE) + signal)
}

/// Calls `wait`, and lets a signal end the process meanwhile. This is for code that blocks without
/// polling the stop flag. No output file may be open.
pub(crate) fn idle<T>(wait: impl FnOnce() -> T) -> T {
    let was_idle = IS_IDLE.swap(true, Ordering::SeqCst);
    // The signal may have come just before the wait.
    die_if_signalled();
    let result = wait();
    IS_IDLE.store(was_idle, Ordering::SeqCst);
    result
}

/// Whether the process is waiting inside [`idle`].
pub(super) fn is_idle() -> bool {
    IS_IDLE.load(Ordering::SeqCst)
}

/// Standard input, with a wait that a signal can end.
pub(crate) struct InterruptibleStdin;

impl io::Read for InterruptibleStdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        idle(|| io::stdin().read(buffer))
    }
}
