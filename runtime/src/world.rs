//! The one host of every machine.

use polyvm_vm::{Fault, Host, Instance};

use crate::growth::Grower;

/// The state that natives work on, a field for each language. One program may use several, through imports.
#[derive(Default)]
pub struct World {
    pub grower: Grower,
}

impl Host for World {
    fn instances(&mut self, chunk: &[Instance]) -> Result<(), Fault> {
        self.grower.take(chunk)
    }
}
