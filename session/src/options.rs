//! The choices that a session is made with.

use std::num::NonZeroUsize;
use std::sync::LazyLock;
use std::thread;
use std::time::Duration;

use polyvm_compiler::Dialect;

use crate::error::usage_error;
use crate::memory::MemoryLimit;
use crate::{Engine, Error};

/// More threads than this would only use up address space for their stacks.
const MAX_THREADS: usize = 256;

/// This many frames already play for eleven hours.
pub const MAX_FRAMES: u32 = 1_000_000;

/// No polygon has fewer sides.
pub const MIN_DETAIL: u32 = 3;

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
    /// How many frames the animation has. A define may then be a sweep, such as `0..90`.
    pub frames: Option<u32>,
    /// The one frame to build, counting from 0. By default a [`Session`](crate::Session) builds the
    /// first, and a [`Job`](crate::Job) builds them all.
    pub frame: Option<u32>,
    /// The number of sides of round shapes.
    pub detail: Option<u32>,
    /// The Simplex products to make, if not all.
    pub products: Option<Vec<String>>,
    /// Which Simplex to follow where its reference and its original differ.
    pub dialect: Option<Dialect>,
    /// A Blox `Build` stops once it knows that there are more solutions than this.
    pub max_solutions: Option<u64>,
    /// A Blox `Build` keeps this many solutions, and only counts the rest. The default is 100.
    pub max_display: u64,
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
            frames: None,
            frame: None,
            detail: None,
            products: None,
            dialect: None,
            max_solutions: None,
            max_display: polyvm_compiler::Options::default().max_display,
            default_memory_limit: None,
        }
    }
}

impl Options {
    /// Fails if a value is out of range, or makes no sense beside another.
    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.detail.is_some_and(|sides| sides < MIN_DETAIL) {
            return Err(usage_error(format!(
                "`detail` takes at least {MIN_DETAIL} sides"
            )));
        }
        let problem = match (self.frames, self.frame) {
            (Some(frames), _) if !(1..=MAX_FRAMES).contains(&frames) => {
                format!("`frames` goes from 1 to the limit of {MAX_FRAMES}")
            }
            (Some(frames), Some(frame)) if frame >= frames => {
                let last = frames - 1;
                format!("there is no `--frame {frame}`; the frames count from 0 to {last}")
            }
            (None, Some(_)) => "`frame` needs `frames`".to_owned(),
            _ => return Ok(()),
        };
        Err(usage_error(problem))
    }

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
