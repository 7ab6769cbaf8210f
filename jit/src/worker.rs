//! The compile queue, and the thread that works through it while the machines go on interpreting.
//!
//! The thread starts when there is a job and ends when there is none, so a program that never gets
//! hot has no thread. Nothing ever joins it: a run can end in the middle of a compilation. A job
//! keeps its executable alive only while it is being compiled, and is dropped if the executable has
//! gone before that.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use hashbrown::HashMap;
use parking_lot::{Condvar, Mutex};
use polyvm_vm::{Control, Executable};

use crate::codegen::{Batch, Code, Codegen};
use crate::report::{Logger, Refusal};
use crate::translate::Unit;

/// A job that costs no more than this is short. A machine may do it in place, as so brief a delay
/// in obeying the stop flag goes unnoticed.
const SHORT_JOB_COST: Duration = Duration::from_millis(25);

/// A short job is overdue once it has taken this many times its estimate. The cores are then
/// likely to be busy with other processes, and a machine does better to give up its own.
const OVERDUE_FACTOR: u32 = 4;

/// How often a machine that waits for code looks at the stop flag.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// As much as a main thread has, since Cranelift's rewrite rules recurse.
const STACK_BYTES: usize = 8 << 20;

/// How far a unit that has been submitted has come.
#[derive(Clone, Copy)]
pub(crate) enum Progress {
    /// It belongs to the job with this number, which is not finished.
    Queued(usize),
    Done(Result<Code, Refusal>),
}

/// When a machine waits for a job rather than going on in the interpreter.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wait {
    Always,
    /// If no other job is ahead of it.
    IfNext,
    /// If it is also short and overdue.
    IfOverdue,
}

struct Job {
    executable: Weak<Executable>,
    batch: Batch,
}

#[derive(Default)]
struct Queue {
    /// The jobs that have not been started.
    jobs: VecDeque<Job>,
    /// For each job that is not finished, in order, when it becomes overdue.
    deadlines: VecDeque<Option<Instant>>,
    /// How many jobs are finished, which is also the number of the next.
    finished: usize,
    units: HashMap<Unit, Progress>,
}

/// Compiles the batches of one executable, one at a time and in order.
pub(crate) struct Worker {
    pub logger: Logger,
    queue: Mutex<Queue>,
    job_finished: Condvar,
    /// Made on first use: most scripts never need it, and setting it up takes longer than they run.
    codegen: Mutex<Option<Result<Codegen, Refusal>>>,
}

impl Worker {
    pub fn new(logger: Logger) -> Self {
        Self {
            logger,
            queue: Mutex::default(),
            job_finished: Condvar::new(),
            codegen: Mutex::new(None),
        }
    }

    /// `None` if `unit` has not been submitted.
    pub fn progress(&self, unit: Unit) -> Option<Progress> {
        self.queue.lock().units.get(&unit).copied()
    }

    /// Settles that `unit` will never be compiled.
    pub fn refuse(&self, executable: &Executable, unit: Unit, refusal: Refusal) {
        self.logger
            .set_refusal(executable.program(), unit.func, Some(refusal));
        let done = Progress::Done(Err(refusal));
        self.queue.lock().units.insert(unit, done);
    }

    /// Queues `batch`, which is expected to take `cost`. Returns whether the queue was idle, in
    /// which case the caller must call [`Self::start`].
    #[must_use]
    pub fn submit(&self, executable: &Arc<Executable>, batch: Batch, cost: Duration) -> bool {
        let mut queue = self.queue.lock();
        let number = queue.finished + queue.deadlines.len();
        for &unit in &batch.units {
            queue.units.insert(unit, Progress::Queued(number));
            self.logger
                .set_refusal(executable.program(), unit.func, Some(Refusal::Unfinished));
        }
        let deadline = (cost <= SHORT_JOB_COST).then(|| Instant::now() + cost * OVERDUE_FACTOR);
        queue.deadlines.push_back(deadline);
        queue.jobs.push_back(Job {
            executable: Arc::downgrade(executable),
            batch,
        });
        queue.deadlines.len() == 1
    }

    /// Has the queue worked through. If the caller is going to wait for a short job, it does that
    /// job itself, which saves starting a thread.
    pub fn start(self: &Arc<Self>, wait: Wait) {
        let is_short = matches!(self.queue.lock().deadlines.front(), Some(Some(_)));
        if is_short && wait != Wait::IfOverdue && !self.run_next_job() {
            return;
        }
        let worker = self.clone();
        let thread = thread::Builder::new()
            .name("jit".to_owned())
            .stack_size(STACK_BYTES);
        if thread.spawn(move || worker.run_all_jobs()).is_err() {
            self.run_all_jobs();
        }
    }

    /// The result for `unit`, which has been submitted. It is `None` if the job is unfinished and
    /// `wait` says not to wait for it, or if the run is stopped meanwhile.
    pub fn result(
        &self,
        unit: Unit,
        wait: Wait,
        control: &Control,
    ) -> Option<Result<Code, Refusal>> {
        let mut queue = self.queue.lock();
        loop {
            let is_next = match queue.units[&unit] {
                Progress::Done(result) => return Some(result),
                Progress::Queued(number) => number == queue.finished,
            };
            let should_wait = match wait {
                Wait::Always => true,
                Wait::IfNext => is_next,
                Wait::IfOverdue => {
                    is_next && queue.deadlines[0].is_some_and(|due| Instant::now() > due)
                }
            };
            if !should_wait || control.check().is_err() {
                return None;
            }
            self.job_finished.wait_for(&mut queue, POLL_INTERVAL);
        }
    }

    fn run_all_jobs(&self) {
        while self.run_next_job() {}
    }

    /// Does the first job, and returns whether there is another. If not, the queue is idle.
    fn run_next_job(&self) -> bool {
        let job = self.queue.lock().jobs.pop_front();
        let Job { executable, batch } = job.expect("a queue that is not idle has a job");
        let results = executable
            .upgrade()
            .map(|executable| self.compile(&executable, &batch));

        let mut queue = self.queue.lock();
        let results = results.into_iter().flatten().map(Progress::Done);
        queue.units.extend(batch.units.into_iter().zip(results));
        queue.deadlines.pop_front();
        queue.finished += 1;
        self.job_finished.notify_all();
        !queue.jobs.is_empty()
    }

    fn compile(&self, executable: &Executable, batch: &Batch) -> Vec<Result<Code, Refusal>> {
        let started = Instant::now();
        let program = executable.program();
        let mut codegen = self.codegen.lock();
        let results = match codegen.get_or_insert_with(|| Codegen::new(program)) {
            Ok(codegen) => codegen.compile(executable, batch, &self.logger),
            Err(refusal) => vec![Err(*refusal); batch.units.len()],
        };
        for (unit, result) in batch.units.iter().zip(&results) {
            self.logger.set_refusal(program, unit.func, result.err());
        }
        self.logger.add_time(started.elapsed());
        results
    }
}
