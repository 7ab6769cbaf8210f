//! What a run may use.

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_vm::{Control, Debugger, Executable, Program, RunError};

use crate::geometry::SharedSink;
use crate::text::grouped;
use crate::{Echo, Progress};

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
                Some(count) => self
                    .notes
                    .push(format!("{note} ({} times)", grouped(count))),
                None => {}
            }
        }
    }
}
