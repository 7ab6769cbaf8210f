//! Ctrl-C and requests to terminate. They stop the run, so that it can remove the files that it has begun.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::sync::{Arc, LazyLock};

use polyvm_vm::{Control, Stop};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

/// The control of every session that the command makes.
pub(super) static CONTROL: LazyLock<Arc<Control>> = LazyLock::new(Arc::default);

static IS_IDLE: AtomicBool = AtomicBool::new(false);
static LAST_SIGNAL: AtomicI32 = AtomicI32::new(SIGINT);

/// Stops when asked to terminate, and when the terminal goes away, unless `nohup` has said to carry on.
pub(super) fn stop_on_termination() {
    stop_on(SIGTERM);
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
        if IS_IDLE.load(Ordering::Relaxed) {
            low_level::exit(exit_status().into());
        }
    };
    // SAFETY: the handler only uses atomics and `_exit`, which may interrupt anything.
    // Should this fail, the signal still ends the process, only less tidily.
    let _ = unsafe { low_level::register(signal, handler) };
}

/// The status that a shell expects of a process that was interrupted.
pub(super) fn exit_status() -> u8 {
    128 + LAST_SIGNAL.load(Ordering::Relaxed) as u8
}

/// Does `wait`, which polls nothing and has no file open, so that a signal may end the process by itself.
pub(crate) fn idle<T>(wait: impl FnOnce() -> T) -> T {
    IS_IDLE.store(true, Ordering::Relaxed);
    let result = wait();
    IS_IDLE.store(false, Ordering::Relaxed);
    result
}

/// Standard input, with a wait that a signal can end.
pub(super) struct Stdin;

impl io::Read for Stdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        idle(|| io::stdin().read(buffer))
    }
}
