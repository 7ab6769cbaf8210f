//! Stopping a run from outside.

use std::sync::atomic::{AtomicU8, Ordering};

/// Why a run was told to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stop {
    #[error("interrupted")]
    Interrupted = 1,
    #[error("the time limit ran out")]
    TimedOut,
    #[error("the memory limit was reached")]
    OutOfMemory,
    #[error("out of memory: the system refuses any more")]
    MemoryRefused,
}

/// The stop flag, which both engines poll at every call and at every back edge.
#[derive(Debug, Default)]
pub struct Control(AtomicU8);

impl Control {
    /// Asks every machine under this control to stop. The first reason given stands.
    pub fn stop(&self, reason: Stop) {
        let relaxed = Ordering::Relaxed;
        _ = self.0.compare_exchange(0, reason as u8, relaxed, relaxed);
    }

    /// Clears the flag, so that machines can run again.
    pub fn reset(&self) {
        self.0.store(0, Ordering::Relaxed);
    }

    /// Fails if a stop has been asked for.
    #[inline]
    pub fn check(&self) -> Result<(), Stop> {
        match self.0.load(Ordering::Relaxed) {
            0 => Ok(()),
            1 => Err(Stop::Interrupted),
            2 => Err(Stop::TimedOut),
            3 => Err(Stop::OutOfMemory),
            _ => Err(Stop::MemoryRefused),
        }
    }

    /// The byte that machine code polls. It is zero until a stop is asked for.
    pub(crate) fn flag(&self) -> *const u8 {
        self.0.as_ptr()
    }
}
