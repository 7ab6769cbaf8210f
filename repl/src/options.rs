//! The choices that a session is made with.

use std::num::NonZeroUsize;
use std::sync::LazyLock;
use std::time::Duration;

use crate::Engine;

/// How to compile and run. Start from [`Options::default`] and set what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Where the random numbers start. The default is 1.
    pub seed: u32,
    /// Names and values that override an EisenScript `#define` or a Simplex global.
    pub defines: Vec<(String, String)>,
    /// What runs the bytecode.
    pub engine: Engine,
    /// How many threads may work. The default is one for each core. Results do not depend on it.
    pub threads: Option<NonZeroUsize>,
    /// Stops a run that takes longer than this.
    pub timeout: Option<Duration>,
    /// Stops a run when the whole process holds more bytes than this.
    pub max_memory: Option<u64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: 1,
            defines: Vec::new(),
            engine: Engine::Auto,
            threads: None,
            timeout: None,
            max_memory: None,
        }
    }
}

impl Options {
    pub(crate) fn thread_count(&self) -> usize {
        /// More would only use up address space for stacks.
        const MAX_THREADS: usize = 256;
        static CORES: LazyLock<Option<NonZeroUsize>> =
            LazyLock::new(|| std::thread::available_parallelism().ok());
        self.threads
            .or_else(|| *CORES)
            .map_or(1, usize::from)
            .min(MAX_THREADS)
    }
}
