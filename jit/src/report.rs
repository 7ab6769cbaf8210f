//! Statistics of compilation: what ran as machine code, what did not, and why.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use polyvm_vm::{FuncId, Program};

/// What the [`Jit`](crate::Jit)s that share a [`JitLog`] have done so far.
#[derive(Clone, Debug, Default)]
pub struct JitReport {
    /// The names of the functions that have run as machine code, by themselves or inlined.
    pub functions: Vec<String>,
    /// The names of the functions whose code was asked for in vain, each with the reason.
    pub refusals: Vec<(String, Refusal)>,
    /// How many OSR entries were taken: ways into a loop that was already running.
    pub osr_entries: usize,
    pub code_bytes: usize,
    /// The time spent compiling, on any thread.
    pub time: Duration,
}

/// Why a function that is hot has no machine code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// Compiling it would take this long, which the run cannot afford yet.
    Postponed(Duration),
    /// It is being compiled, or is waiting its turn.
    Unfinished,
    /// Compiling it would take this long, which is more than any function may.
    TooCostly(Duration),
    /// Recursion through its machine code could overflow the thread's stack.
    FrameTooLarge,
    OutOfMemory,
    UnknownProcessor,
    /// Cranelift has reported an error, or panicked.
    Failed,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Postponed(cost) => write!(
                f,
                "the run was too short to repay about {} ms of compiling",
                cost.as_millis()
            ),
            Self::Unfinished => f.write_str("the run ended before it was compiled"),
            Self::TooCostly(cost) => write!(
                f,
                "it is too large: compiling it would take about {:.1} s",
                cost.as_secs_f64()
            ),
            Self::FrameTooLarge => f.write_str("its machine code would need too much stack"),
            Self::OutOfMemory => f.write_str("there is no memory for more machine code"),
            Self::UnknownProcessor => f.write_str("the JIT does not know this processor"),
            Self::Failed => f.write_str("the code generator failed"),
        }
    }
}

/// A coverage probe: a flag that a piece of machine code sets the first time that it runs.
pub(crate) type Probe = Arc<AtomicBool>;

/// What is known of one function.
#[derive(Default)]
struct FunctionRecord {
    name: String,
    /// One for each piece of code that holds the function.
    probes: Vec<Probe>,
    refusal: Option<Refusal>,
}

#[derive(Default)]
struct Records {
    /// By the number of the program, and the function's id in it.
    functions: BTreeMap<(usize, FuncId), FunctionRecord>,
    osr_probes: Vec<Probe>,
    code_bytes: usize,
    time: Duration,
}

/// Gathers the statistics of any number of [`Jit`](crate::Jit)s, and may outlive them.
#[derive(Default)]
pub struct JitLog {
    program_count: AtomicUsize,
    records: Mutex<Records>,
}

impl JitLog {
    /// The statistics so far. This never waits for a compilation.
    pub fn report(&self) -> JitReport {
        let has_run = |probe: &&Probe| probe.load(Ordering::Relaxed);
        let records = self.records.lock();
        let mut report = JitReport {
            osr_entries: records.osr_probes.iter().filter(has_run).count(),
            code_bytes: records.code_bytes,
            time: records.time,
            ..JitReport::default()
        };
        for function in records.functions.values() {
            if function.probes.iter().any(|probe| has_run(&probe)) {
                report.functions.push(function.name.clone());
            } else if let Some(refusal) = function.refusal {
                report.refusals.push((function.name.clone(), refusal));
            }
        }
        report
    }
}

/// Writes to a [`JitLog`] about one program. The log keeps each probe for as long as it lives.
pub(crate) struct Logger {
    log: Arc<JitLog>,
    program_number: usize,
}

impl Logger {
    pub fn new(log: Arc<JitLog>) -> Self {
        let program_number = log.program_count.fetch_add(1, Ordering::Relaxed);
        Self {
            log,
            program_number,
        }
    }

    fn update(&self, program: &Program, func: FuncId, change: impl FnOnce(&mut FunctionRecord)) {
        let mut records = self.log.records.lock();
        let entry = records.functions.entry((self.program_number, func));
        change(entry.or_insert_with(|| FunctionRecord {
            name: program.function(func).name.clone(),
            ..FunctionRecord::default()
        }));
    }

    /// Notes why `func` has no code, or with `None` that it now has.
    pub fn set_refusal(&self, program: &Program, func: FuncId, refusal: Option<Refusal>) {
        self.update(program, func, |record| record.refusal = refusal);
    }

    /// Notes that `func` has run as machine code once `probe` is set.
    pub fn add_probe(&self, program: &Program, func: FuncId, probe: Probe) {
        self.update(program, func, |record| record.probes.push(probe));
    }

    pub fn add_osr_probe(&self, probe: Probe) {
        self.log.records.lock().osr_probes.push(probe);
    }

    pub fn add_code(&self, bytes: usize) {
        self.log.records.lock().code_bytes += bytes;
    }

    pub fn add_time(&self, time: Duration) {
        self.log.records.lock().time += time;
    }
}
