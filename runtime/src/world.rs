//! The one host of every machine.

use std::sync::Arc;

use polyvm_vm::{Fault, Host, Instance};

use crate::growth::Grower;
use crate::zome::Site;
use crate::{Environment, Progress};

/// The state that natives work on, a field for each language. One program may use several, through imports.
#[derive(Default)]
pub struct World {
    pub grower: Grower,
    pub site: Site,
    pub progress: Arc<Progress>,
}

impl World {
    pub fn new(environment: &Environment<'_>) -> Self {
        Self { progress: environment.progress.clone(), ..Self::default() }
    }
}

impl Host for World {
    fn instances(&mut self, chunk: &[Instance]) -> Result<(), Fault> {
        self.grower.take(chunk)
    }
}
