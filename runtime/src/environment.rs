//! The options and services that the caller gives a run.

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_vm::{Control, Debugger, Executable, FuncId, Program, RunError, Vm};

use crate::geometry::{Keep, SharedSink};
use crate::text::grouped;
use crate::{Echo, Progress};

/// Verifies a program and gives it the engine that the user chose.
pub trait Loader: Sync {
    fn load(&self, program: Program) -> Result<Arc<Executable>, RunError>;

    /// Moves `vm` on to a later version of its program, as [`Vm::update_program`] describes.
    fn update(
        &self,
        vm: &mut Vm,
        program: &Program,
        replaced: &[FuncId],
    ) -> Result<Arc<Executable>, RunError>;
}

/// Everything that a run needs from its caller. The run hands its notes back through it too.
pub struct Environment<'a> {
    pub loader: &'a dyn Loader,
    pub threads: usize,
    /// Lets another thread stop the run.
    pub control: Arc<Control>,
    pub progress: Arc<Progress>,
    pub echo: Echo,
    /// Whether the scene must hold what the script prints.
    pub keeps_printed_text: bool,
    /// No input will follow this one, so a failure need not be tidied up after.
    pub is_last_input: bool,
    /// Receives instances as they are made, for outputs that stream.
    pub sink: Option<SharedSink>,
    /// What the scene must hold of its instances, for the outputs that are written after the run.
    pub keep: Keep,
    pub debugger: Option<Box<dyn Debugger>>,
    /// A Blox `Build` stops once it knows that there are more solutions than this.
    pub max_solutions: Option<u64>,
    /// A Blox `Build` keeps this many of its solutions.
    pub max_display: u64,
    /// Remarks for the user about the run, which are neither its output nor errors.
    pub notes: Vec<String>,
}

impl Environment<'_> {
    /// Adds the notes of a run. A note that a loop has repeated is added once, with its count.
    pub fn add_notes(&mut self, notes: &[String]) {
        let mut counts = HashMap::<&str, u64>::new();
        for note in notes {
            *counts.entry(note).or_default() += 1;
        }

        // Removing the count at a note's first occurrence makes the later ones find nothing.
        for note in notes {
            match counts.remove(note.as_str()) {
                Some(1) => self.notes.push(note.clone()),
                Some(count) => {
                    let times = grouped(count);
                    self.notes.push(format!("{note} ({times} times)"));
                }
                None => {}
            }
        }
    }
}
