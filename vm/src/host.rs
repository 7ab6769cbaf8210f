//! The interface between a machine and the program that embeds it.

use std::any::Any;

use crate::error::Fault;
use crate::geometry::Instance;

/// The world outside a machine, as its natives, `Emit` and `Draw` see it.
pub trait Host: Any + Send {
    /// Takes a chunk of emitted instances.
    fn instances(&mut self, _chunk: &[Instance]) -> Result<(), Fault> {
        Ok(())
    }

    /// Puts the next random numbers for `Draw` at the start of `chunk`. Returns how many it has put
    /// there, which must be at least one.
    fn draws(&mut self, chunk: &mut [u32]) -> usize {
        chunk.len()
    }
}

impl Host for () {}
