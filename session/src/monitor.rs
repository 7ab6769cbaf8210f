//! The watchdog that enforces a session's limits of time and memory.
//!
//! Reading the clock or the size of the process is too slow for the engines to do as they run. So
//! while one thread does the work, a second wakes every few milliseconds to look.
//! Once a limit is passed it sets the session's [`Control`], a flag that the engines poll, and the
//! work ends with an ordinary error at the script's line.
//!
//! Some work never polls, such as one long call into the geometry kernel. A thread cannot be
//! killed, so the monitor can only tell its [`Observer`], which may end the whole process.

use std::panic::resume_unwind;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use polyvm_runtime::text::rounded;
use polyvm_vm::{Control, Stop, has_large_stack, on_large_stack, spawn_with_large_stack};

use crate::error::{interrupted, new_error};
use crate::memory::{self, MemoryLimit};
use crate::options::memory_limit;
use crate::{Error, ErrorKind, Options};

/// How often the limits are checked: often enough that little memory is taken between two checks.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// How long stopped work has to end by itself, with its better message, before it counts as stuck.
const STOP_GRACE_PERIOD: Duration = Duration::from_secs(1);

/// Work that holds this many times its memory limit is still growing. The machine might not last
/// the whole grace period, so it gets [`RUNAWAY_GRACE_PERIOD`] instead.
const RUNAWAY_MEMORY_RATIO: f64 = 1.25;
const RUNAWAY_GRACE_PERIOD: Duration = POLL_INTERVAL.saturating_mul(5);

/// Hears from the [`Monitor`] while the work goes on.
pub trait Observer: Send {
    /// Is called after each check of the limits, with the time since the work began.
    fn tick(&mut self, elapsed: Duration);

    /// Is called at each check once the work has ignored a stop for too long.
    fn stuck(&mut self, reason: Stop);
}

/// Does work under a session's limits.
pub struct Monitor {
    timeout: Option<Duration>,
    max_memory: Option<MemoryLimit>,
    control: Arc<Control>,
}

impl Monitor {
    pub(crate) fn new(options: &Options, control: Arc<Control>) -> Self {
        Self {
            timeout: options.timeout,
            max_memory: memory_limit(options),
            control,
        }
    }

    /// Does `work` on a large stack, and stops it if it passes a limit.
    pub fn watch<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.watch_with(None, work)
    }

    /// The same as [`Self::watch`], but it also reports to `observer`.
    pub fn watch_with<T: Send>(
        &self,
        observer: Option<&mut dyn Observer>,
        work: impl FnOnce() -> T + Send,
    ) -> T {
        if self.timeout.is_none() && self.max_memory.is_none() && observer.is_none() {
            return on_large_stack(work);
        }

        // Nothing is ever sent. The channel closes when the worker returns or panics, and that
        // wakes the watching thread at once.
        let (running, ended) = mpsc::channel();
        let work = move || {
            let _running = running;
            let result = work();
            // The next work would otherwise start out past the limit.
            if self.control.check() == Err(Stop::OutOfMemory) {
                memory::release_freed();
            }
            result
        };
        let watch = move || self.poll_until(&ended, observer);
        thread::scope(|scope| {
            // A thread with a small stack is far cheaper to start. If the system refuses even that,
            // it is already short of memory and enforces a limit of its own.
            if has_large_stack() {
                _ = thread::Builder::new().spawn_scoped(scope, watch);
                return work();
            }
            let worker = spawn_with_large_stack(scope, work);
            watch();
            let worker = worker.expect("a thread to run on");
            worker.join().unwrap_or_else(|panic| resume_unwind(panic))
        })
    }

    fn poll_until(&self, ended: &Receiver<()>, mut observer: Option<&mut dyn Observer>) {
        let started = Instant::now();
        let mut stopped_at = None;
        while ended.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            if self
                .timeout
                .is_some_and(|timeout| started.elapsed() > timeout)
            {
                self.control.stop(Stop::TimedOut);
            }
            let memory_ratio = self.memory_ratio().unwrap_or(0.0);
            if memory_ratio > 1.0 {
                self.control.stop(Stop::OutOfMemory);
            }

            let Some(observer) = &mut observer else {
                continue;
            };
            if let Err(reason) = self.control.check() {
                let grace_period = if memory_ratio > RUNAWAY_MEMORY_RATIO {
                    RUNAWAY_GRACE_PERIOD
                } else {
                    STOP_GRACE_PERIOD
                };
                if stopped_at.get_or_insert_with(Instant::now).elapsed() > grace_period {
                    observer.stuck(reason);
                }
            }
            observer.tick(started.elapsed());
        }
    }

    /// The memory that the process holds, divided by its limit.
    fn memory_ratio(&self) -> Option<f64> {
        let limit = self.max_memory?.bytes()?;
        Some(memory::resident()? as f64 / limit as f64)
    }
}

/// Says what the limit behind a stop was, and how to raise it, if an option sets it.
pub fn limit_advice(reason: Stop, options: &Options) -> Option<String> {
    match reason {
        Stop::Interrupted | Stop::MemoryRefused => None,
        Stop::TimedOut => {
            let seconds = rounded(options.timeout?.as_secs_f64(), 3);
            Some(format!("the limit is {seconds} s; `--timeout` sets it"))
        }
        Stop::OutOfMemory => {
            let size = memory::format_size(memory_limit(options)?.bytes()?);
            Some(format!("the limit is {size}; `--max-memory` sets it"))
        }
    }
}

/// The error for a stop of the script in `file`, when its line is not known.
pub fn stop_error(reason: Stop, file: &Path, options: &Options) -> Error {
    if reason == Stop::Interrupted {
        return interrupted();
    }
    let mut message = format!("{}: {reason}", file.display());
    if let Some(advice) = limit_advice(reason, options) {
        message += &format!("; {advice}");
    }
    new_error(ErrorKind::Script, message)
}
