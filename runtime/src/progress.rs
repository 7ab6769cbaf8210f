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
    /// The unit, count and total of a job that has many others as its steps.
    overall: Mutex<Option<(&'static str, u64, u64)>>,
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

    /// Shows this count, such as that of a movie's frames, in place of those of its steps.
    pub fn set_overall(&self, unit: &'static str, done: u64, total: u64) {
        *self.overall.lock() = Some((unit, done, total));
    }

    /// Shows the count of each step again.
    pub fn end_overall(&self) {
        *self.overall.lock() = None;
    }

    /// The unit, which is empty if nothing is being counted; the count; and the total.
    pub fn read(&self) -> (&'static str, u64, Option<u64>) {
        if let Some((unit, done, total)) = *self.overall.lock() {
            return (unit, done, Some(total));
        }
        let unit = *self.unit.lock();
        let done = self.done.load(Relaxed);
        let total = self.total.load(Relaxed);
        (unit, done, (total > 0).then_some(total))
    }
}
