//! The choices that a session is made with.

use std::num::NonZeroUsize;
use std::sync::LazyLock;
use std::thread;
use std::time::Duration;

use crate::Engine;
use crate::memory::MemoryLimit;

/// More threads than this would only use up address space for their stacks.
const MAX_THREADS: usize = 256;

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
    /// The limit that holds if `max_memory` sets none.
    default_memory_limit: Option<MemoryLimit>,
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
            default_memory_limit: None,
        }
    }
}

impl Options {
    /// How many threads to use, once the default has been filled in.
    pub(crate) fn thread_count(&self) -> usize {
        // Counting the cores can mean reading files, so it is done once.
        static CORES: LazyLock<Option<NonZeroUsize>> =
            LazyLock::new(|| thread::available_parallelism().ok());

        let threads = self.threads.or_else(|| *CORES);
        threads.map_or(1, usize::from).min(MAX_THREADS)
    }
}

/// The options that the command starts from. It has its process to itself, so unlike the library it
/// limits memory without being asked.
pub fn command_defaults() -> Options {
    Options {
        default_memory_limit: Some(MemoryLimit::MostOfMachine),
        ..Options::default()
    }
}

/// The limit on memory that holds under `options`.
pub fn memory_limit(options: &Options) -> Option<MemoryLimit> {
    let chosen = options.max_memory.map(MemoryLimit::Bytes);
    chosen.or(options.default_memory_limit)
}

/// Reads a seed. Seeds count modulo 2³², as they do in EisenScript's `set seed`.
pub fn parse_seed(text: &str) -> Result<u32, String> {
    match text.parse::<i128>() {
        Ok(seed) => Ok(seed as u32),
        Err(_) => Err("a seed is a whole number".to_owned()),
    }
}
