//! The stable API for cancelling work and watching its progress from another thread.

use std::sync::Arc;

use parking_lot::Mutex;
use polyvm_vm::{Control, Stop};

use crate::Error;
use crate::driver::Driver;
use crate::error::interrupted;

/// Cancels and watches the work of a [`Session`](crate::Session) or a [`Job`](crate::Job). It is
/// cheap to clone, and any thread may use it.
#[derive(Clone, Debug)]
pub struct Handle {
    control: Arc<Control>,
    progress: Arc<polyvm_runtime::Progress>,
    /// Each call clears `control` of the last one's stop, such as a timeout. This lock keeps a
    /// cancellation that comes at the same moment from being cleared too.
    is_cancelled: Arc<Mutex<bool>>,
}

/// How far the present step of the work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being counted, in the plural, such as `instances`, `rows` or `frames`.
    pub unit: &'static str,
    /// How many are done.
    pub done: u64,
    /// How many there will be, if that is known.
    pub total: Option<u64>,
}

impl Handle {
    pub(crate) fn new() -> Self {
        Self {
            control: Arc::default(),
            progress: Arc::default(),
            is_cancelled: Arc::default(),
        }
    }

    /// Makes the call that is under way fail with [`Interrupted`](crate::ErrorKind::Interrupted),
    /// and every later one too, until [`Self::reset`].
    pub fn cancel(&self) {
        let mut is_cancelled = self.is_cancelled.lock();
        *is_cancelled = true;
        self.control.stop(Stop::Interrupted);
    }

    /// Lets later calls work again after [`Self::cancel`].
    pub fn reset(&self) {
        *self.is_cancelled.lock() = false;
    }

    /// The progress of the present step, or `None` while nothing is being counted.
    pub fn progress(&self) -> Option<Progress> {
        let (unit, done, total) = self.progress.read();
        (!unit.is_empty()).then_some(Progress { unit, done, total })
    }

    /// Makes `driver` heed this handle, and report to it.
    pub(crate) fn attach(&self, driver: &mut Driver) {
        driver.set_control(self.control.clone());
        driver.set_progress(self.progress.clone());
    }

    /// Starts a call of the stable API. Fails if the work has been cancelled.
    pub(crate) fn begin_call(&self) -> Result<(), Error> {
        let is_cancelled = self.is_cancelled.lock();
        if *is_cancelled {
            return Err(interrupted());
        }
        self.control.reset();
        Ok(())
    }
}
