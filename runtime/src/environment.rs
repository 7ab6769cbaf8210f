//! What a run may use.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::HashMap;
use polyvm_vm::{Control, Debugger, Executable, Program, RunError};

use crate::Echo;
use crate::growth::SharedSink;
use crate::text::grouped;

/// Verifies a program and gives it the engine that the user chose.
pub trait Loader: Sync {
    fn load(&self, program: Program) -> Result<Arc<Executable>, RunError>;
}

pub struct Environment<'a> {
    pub loader: &'a dyn Loader,
    pub threads: usize,
    pub control: Arc<Control>,
    pub progress: Arc<Progress>,
    pub echo: Echo,
    /// Is given instances as they are made.
    pub sink: Option<SharedSink>,
    /// Whether the scene must hold its instances too, for an output that needs all of them at once.
    pub keep_instances: bool,
    pub debugger: Option<Box<dyn Debugger>>,
    /// A Blox `Build` stops once it knows that there are more solutions than this.
    pub max_solutions: Option<u64>,
    /// A Blox `Build` keeps this many of its solutions.
    pub max_display: u64,
    /// Things that the user should know about the run, which are neither its output nor errors.
    pub notes: Vec<String>,
}

impl Environment<'_> {
    /// Adds the notes of a run. One that a loop has repeated is given once, with its count.
    pub fn add_notes(&mut self, notes: &[String]) {
        let mut counts = HashMap::<&str, u64>::new();
        for note in notes {
            *counts.entry(note).or_default() += 1;
        }
        for note in notes {
            match counts.remove(note.as_str()) {
                Some(1) => self.notes.push(note.clone()),
                Some(count) => self.notes.push(format!("{note} ({} times)", grouped(count))),
                None => {}
            }
        }
    }
}

/// How far a long job has come. The job writes it and a progress bar reads it.
#[derive(Debug, Default)]
pub struct Progress {
    unit: Mutex<&'static str>,
    done: AtomicU64,
    total: AtomicU64,
}

impl Progress {
    /// Starts counting `unit`s from zero, up to `total` if that is known.
    pub fn begin(&self, unit: &'static str, total: Option<u64>) {
        *self.unit.lock().unwrap_or_else(PoisonError::into_inner) = unit;
        self.done.store(0, Relaxed);
        self.total.store(total.unwrap_or(0), Relaxed);
    }

    pub fn advance(&self, by: u64) {
        self.done.fetch_add(by, Relaxed);
    }

    /// The unit, which is empty if nothing is being counted; the count; and the total.
    pub fn read(&self) -> (&'static str, u64, Option<u64>) {
        let unit = *self.unit.lock().unwrap_or_else(PoisonError::into_inner);
        (unit, self.done.load(Relaxed), Some(self.total.load(Relaxed)).filter(|&total| total > 0))
    }
}
