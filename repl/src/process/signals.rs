//! Ctrl-C and requests to terminate.
//!
//! A signal does not kill the process. It stops the run, which can then remove the files that it
//! has begun. Only while the process waits for input does a signal end it directly.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::sync::{Arc, LazyLock};

use polyvm_vm::{Control, Stop};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

/// A shell reports a process that a signal has ended as this plus the signal's number.
const SIGNAL_STATUS_BASE: u8 = 128;

/// The stop flag that signals set. The command's drivers share it.
pub(super) static CONTROL: LazyLock<Arc<Control>> = LazyLock::new(Arc::default);

/// Whether the process is inside [`idle`].
static IS_IDLE: AtomicBool = AtomicBool::new(false);
static LAST_SIGNAL: AtomicI32 = AtomicI32::new(SIGINT);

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

pub(super) fn stop_on_ctrl_c() {
    stop_on(SIGINT);
}

fn stop_on(signal: c_int) {
    let control = CONTROL.clone();
    let handler = move || {
        LAST_SIGNAL.store(signal, Ordering::Relaxed);
        control.stop(Stop::Interrupted);
        if is_idle() {
            low_level::exit(exit_status().into());
        }
    };
    // Should this fail, the signal still ends the process, only less tidily.
    // SAFETY: the handler only uses atomics and `_exit`, which are async-signal-safe.
    let _ = unsafe { low_level::register(signal, handler) };
}

/// The status that a shell expects of a process that was interrupted.
pub(super) fn exit_status() -> u8 {
    SIGNAL_STATUS_BASE + LAST_SIGNAL.load(Ordering::Relaxed) as u8
}

/// Calls `wait`, and lets a signal end the process meanwhile. This is for code that blocks without
/// polling the stop flag. No output file may be open.
pub(crate) fn idle<T>(wait: impl FnOnce() -> T) -> T {
    IS_IDLE.store(true, Ordering::Relaxed);
    let result = wait();
    IS_IDLE.store(false, Ordering::Relaxed);
    result
}

/// Whether the process is waiting inside [`idle`].
pub(super) fn is_idle() -> bool {
    IS_IDLE.load(Ordering::Relaxed)
}

/// Standard input, with a wait that a signal can end.
pub(crate) struct InterruptibleStdin;

impl io::Read for InterruptibleStdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        idle(|| io::stdin().read(buffer))
    }
}
