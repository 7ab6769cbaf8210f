//! Statistics of compilation.

use std::time::Duration;

/// What a [`Jit`](crate::Jit) has done so far.
#[derive(Clone, Debug, Default)]
pub struct JitReport {
    /// The names of the functions that have machine code, for calls or for OSR.
    pub functions: Vec<String>,
    /// How many OSR entries were compiled: ways into a loop that was already running.
    pub osr_entries: usize,
    pub code_bytes: usize,
    /// The time spent compiling.
    pub time: Duration,
}
