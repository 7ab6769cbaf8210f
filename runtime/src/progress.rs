//! A counter for progress bars.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

/// How far a long job has come. The job writes it and a progress bar reads it.
#[derive(Debug, Default)]
pub struct Progress {
    /// What is being counted, in the plural.
    unit: Mutex<&'static str>,
    done: AtomicU64,
    /// Zero if it is not known.
    total: AtomicU64,
}

impl Progress {
    /// Starts counting `unit`s from zero, up to `total` if that is known.
    pub fn begin(&self, unit: &'static str, total: Option<u64>) {
        *self.unit.lock() = unit;
        self.done.store(0, Relaxed);
        self.total.store(total.unwrap_or(0), Relaxed);
    }

    pub fn advance(&self, by: u64) {
        self.done.fetch_add(by, Relaxed);
    }

    /// The unit, which is empty if nothing is being counted; the count; and the total.
    pub fn read(&self) -> (&'static str, u64, Option<u64>) {
        let unit = *self.unit.lock();
        let done = self.done.load(Relaxed);
        let total = self.total.load(Relaxed);
        (unit, done, (total > 0).then_some(total))
    }
}
