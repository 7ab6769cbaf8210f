//! The one host of every machine.

use std::sync::Arc;

use polyvm_vm::{Control, Fault, Host, Instance};

use crate::blocks::Yard;
use crate::growth::Grower;
use crate::printer::Printer;
use crate::solid::Kernel;
use crate::workshop::Workshop;
use crate::zome::Site;
use crate::{Environment, Progress};

/// The state that natives work on, a field for each language. One program may use several, through imports.
#[derive(Default)]
pub struct World {
    pub grower: Grower,
    pub site: Site,

    pub workshop: Workshop,
    pub yard: Yard,
    pub printer: Printer,
    pub kernel: Kernel,
    pub threads: usize,
    pub control: Arc<Control>,
    pub progress: Arc<Progress>,
}

impl World {
    pub fn new(environment: &Environment<'_>) -> Self {
        let Environment { threads, control, progress, echo, max_solutions, max_display, .. } = environment;
        Self {
            yard: Yard { max_solutions: *max_solutions, max_display: *max_display, ..Yard::default() },
            printer: Printer::new(*echo),
            kernel: Kernel::new(*threads, control.clone()),
            threads: *threads,
            control: control.clone(),
            progress: progress.clone(),
            ..Self::default()
        }
    }
}

impl Host for World {
    fn instances(&mut self, chunk: &[Instance]) -> Result<(), Fault> {
        self.grower.take(chunk)
    }

    fn draws(&mut self, chunk: &mut [u32]) -> usize {
        self.grower.draws(chunk)
    }
}
