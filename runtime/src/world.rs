//! The one host of every machine.

use std::sync::Arc;

use hashbrown::HashSet;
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
    /// The states from which each `symmetry` has run.
    pub zomic_visits: HashSet<[i64; 11]>,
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
        let Environment { threads, control, progress, echo, .. } = environment;
        let (printer, kernel) = (Printer::new(*echo), Kernel::new(*threads, control.clone()));
        Self {
            printer,
            kernel,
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
