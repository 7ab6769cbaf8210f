//! How a job tells its caller what is happening. A job prints nothing by itself.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, Read};
use std::path::PathBuf;
use std::time::Duration;

use polyvm_runtime::Scene;

use crate::Report;
use crate::driver::{CompiledInput, Driver, Outcome};

/// Hears from a job as it goes.
pub trait Listener {
    /// Takes a warning or a note, as it is to be shown.
    fn message(&mut self, message: &dyn Display);

    /// Takes one of the compiler's warnings, which has several lines.
    fn compiler_warning(&mut self, warning: &str) {
        self.message(&warning);
    }

    /// Is called before each run whose model is to be written.
    fn before_run(&mut self, _input: &CompiledInput<'_>) -> io::Result<()> {
        Ok(())
    }

    /// Is called once the outputs of such a run have their names.
    fn after_run(&mut self, report: &RunReport<'_>) -> io::Result<()>;

    /// Takes the files that hold the picture of one frame.
    fn wrote_pictures(&mut self, paths: Vec<PathBuf>);

    /// Whether what the script prints is to be shown as it runs.
    fn wants_echo(&self) -> bool {
        false
    }

    /// Where the script `-` is read from.
    fn standard_input(&self) -> Box<dyn Read> {
        Box::new(io::stdin())
    }
}

/// What one run has built and written.
pub struct RunReport<'a> {
    /// The driver that ran it.
    pub driver: &'a Driver,
    /// What the run cost.
    pub outcome: &'a Outcome,
    /// The model.
    pub scene: &'a Scene,
    /// The model as one solid, if it has been united.
    pub solid: Option<&'a Scene>,
    /// The files that have been written.
    pub paths: &'a [PathBuf],
    /// The time spent on the outputs after the run.
    pub write_time: Duration,
    /// Whether the job names any output.
    pub names_outputs: bool,
    /// Whether the model has gone to standard output.
    pub uses_stdout: bool,
    /// Whether the job makes other frames too.
    pub has_several_frames: bool,
}

/// The library's listener.
#[derive(Default)]
pub(super) struct Collector {
    pub report: Report,
    /// Every frame and seed has much the same warnings, which are kept only once.
    seen: HashSet<String>,
}

impl Listener for Collector {
    fn message(&mut self, message: &dyn Display) {
        let message = message.to_string();
        if self.seen.insert(message.clone()) {
            self.report.messages.push(message);
        }
    }

    fn after_run(&mut self, report: &RunReport<'_>) -> io::Result<()> {
        self.report.paths.extend_from_slice(report.paths);
        Ok(())
    }

    fn wrote_pictures(&mut self, paths: Vec<PathBuf>) {
        self.report.paths.extend(paths);
    }
}
