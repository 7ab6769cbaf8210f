//! Runs the kernel's jobs so that they can be stopped and cannot crash the process.
//!
//! Most of the kernel's operations never look at a stop flag. A large job therefore runs on a
//! thread pool while the caller waits and polls the flag. After a stop the caller returns at once,
//! and the job's result is thrown away.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use manifold_rust::cancel::CancelToken;
use polyvm_vm::{Control, Fault};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// A job with fewer triangles or corners than this ends too soon to be worth another thread.
pub(super) const SMALL_JOB: usize = 2_000;

/// How often a waiting caller looks at the stop flag: often enough for Ctrl-C to feel immediate.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// The stack of each of the pool's threads. It is generous because the kernel recurses, and a
/// stack overflow cannot be caught.
const STACK_BYTES: usize = 64 << 20;

/// Lets a job of many steps end between two of them.
pub(super) trait Cancellation {
    /// Fails if the job has been cancelled. Nobody waits for it then, so nobody sees the error.
    fn check(&self) -> Result<(), Fault>;
}

impl Cancellation for CancelToken {
    fn check(&self) -> Result<(), Fault> {
        if self.is_cancelled() {
            return Err("the operation was cancelled".into());
        }
        Ok(())
    }
}

/// The handle through which geometry jobs are run. A panic in a job becomes an error.
#[derive(Default)]
pub struct Kernel {
    threads: usize,
    pub(in crate::solid) control: Arc<Control>,
    /// Started by the first large job. It is `None` if the system would not give the threads.
    pool: OnceLock<Option<ThreadPool>>,
}

impl Kernel {
    /// A kernel that uses up to `threads` threads and stops when `control` says so.
    pub fn new(threads: usize, control: Arc<Control>) -> Self {
        Self {
            threads,
            control,
            pool: OnceLock::new(),
        }
    }

    /// Runs `job`, which handles about `size` triangles or corners.
    pub fn run<T: Send + 'static>(
        &self,
        size: usize,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Fault> {
        self.run_cancellable(size, |_| job())
    }

    /// Like [`Self::run`], for a job that can end early when its token is cancelled.
    pub(super) fn run_cancellable<T: Send + 'static>(
        &self,
        size: usize,
        job: impl FnOnce(&CancelToken) -> T + Send + 'static,
    ) -> Result<T, Fault> {
        let token = CancelToken::new();
        let job_token = token.clone();
        let (sender, receiver) = mpsc::channel();
        let work = move || {
            let result = catch_unwind(AssertUnwindSafe(|| job(&job_token)));
            // After a stop there is no receiver, and nobody wants the result.
            _ = sender.send(result);
        };

        match self.pool_for(size) {
            Some(pool) => pool.spawn(work),
            None => work(),
        }

        loop {
            match receiver.recv_timeout(POLL_INTERVAL) {
                Ok(result) => return result.map_err(|panic| Fault::from_panic(&*panic)),
                Err(RecvTimeoutError::Timeout) => {
                    self.control.check().inspect_err(|_| token.cancel())?
                }
                Err(RecvTimeoutError::Disconnected) => {
                    return Err("the geometry kernel stopped without an answer".into());
                }
            }
        }
    }

    /// The pool for a job of this size, or `None` if the job is to run on the caller's thread.
    fn pool_for(&self, size: usize) -> Option<&ThreadPool> {
        if size < SMALL_JOB {
            return None;
        }
        let pool = self.pool.get_or_init(|| {
            ThreadPoolBuilder::new()
                .num_threads(self.threads)
                .stack_size(STACK_BYTES)
                .build()
                .ok()
        });
        pool.as_ref()
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::solid::Body;

    #[test]
    fn a_panic_in_the_kernel_is_an_error() {
        for size in [0, SMALL_JOB] {
            let result = Kernel::default().run(size, || {
                // The cube has no normals at this index, which makes the kernel panic.
                let cube = Body::cube(DVec3::ONE, true).unwrap();
                cube.smooth_by_normals(7).is_ok()
            });
            let Err(Fault::Message(message)) = result else {
                panic!("a job of size {size} gave no error message");
            };
            assert!(message.starts_with("the operation failed"));
        }
    }
}
