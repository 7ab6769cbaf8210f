//! The [`Backend`]: answers the machines' requests for code, by the policy and through the worker.
//!
//! | The function is | The machine that asks |
//! |---|---|
//! | Too costly for the run so far | Goes on interpreting, and asks again |
//! | Hot, and a core is spare | Goes on interpreting while the worker compiles it |
//! | Hot with no core to spare, or eager | Waits, unless other jobs are ahead |
//! | Any, under [`Policy::Always`] | Waits |
//!
//! Whenever a machine waits for longer than a moment, it obeys the stop flag.

use std::sync::Arc;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use hashbrown::{HashMap, HashSet};
use parking_lot::Mutex;
use polyvm_vm::abi::OsrEntry;
use polyvm_vm::{Backend, CompileOutcome, Executable, FuncId, Function, Label, Profile};

use crate::codegen::{Batch, Code};
use crate::cost::compile_time;
use crate::feedback::Feedback;
use crate::policy::{Allowance, Policy, is_eager};
use crate::report::{JitLog, Logger, Refusal};
use crate::translate::{EntryPoint, Unit};
use crate::worker::{Progress, Wait, Worker};

/// The [`Backend`] for one executable. Where Cranelift does not know the processor, it declines
/// everything.
pub struct Jit {
    policy: Policy,
    /// How many threads may be busy at once, between the machines and the compiler.
    threads: usize,
    /// The lock is held while a job is planned, so that no unit gets into two.
    requests: Mutex<Requests>,
    worker: Arc<Worker>,
}

/// What the machines have asked for so far.
#[derive(Default)]
struct Requests {
    /// When the first request came.
    since: Option<Instant>,
    /// The threads that have asked, each of which is taken to keep a core busy.
    threads: HashSet<ThreadId>,
    /// What each function will take to compile. A postponed one is asked for again and again.
    costs: HashMap<FuncId, Duration>,
    allowance: Allowance,
    /// For each function, the unit that has been submitted and that no machine has yet come for.
    unclaimed: HashMap<FuncId, Unclaimed>,
}

/// A unit whose job was left to run while its function went on in the interpreter.
///
/// The interpreter asks wherever its budget happens to run out. If each request started a job, a
/// function with many loops would be compiled once for each. So other units of the function wait
/// until this one is done, and has had a fair chance of being entered.
struct Unclaimed {
    unit: Unit,
    /// How many more requests for other units are put off once it is done.
    chances: u32,
}

/// How many requests may miss a new OSR entry before its loop is taken to have ended. That is
/// about two milliseconds of interpreting.
const OSR_CHANCES: u32 = 50;

impl Jit {
    /// A backend that adds what it does to `log`. It compiles beside the machines while they use
    /// fewer than `threads`; otherwise the machine that wants the code waits for it.
    pub fn new(policy: Policy, threads: usize, log: Arc<JitLog>) -> Self {
        Self {
            policy,
            threads,
            requests: Mutex::default(),
            worker: Arc::new(Worker::new(Logger::new(log))),
        }
    }

    /// Answers a machine's request for `unit`, and has it compiled if it is time to.
    fn request(
        &self,
        executable: &Arc<Executable>,
        unit: Unit,
        profile: Profile<'_>,
    ) -> CompileOutcome<Code> {
        let mut wait = match self.policy {
            Policy::WhenHot => Wait::IfOverdue,
            Policy::Always => Wait::Always,
        };
        let mut requests = self.requests.lock();
        requests.threads.insert(thread::current().id());
        let mut must_start = false;
        if self.worker.progress(unit).is_none() {
            if let Some(earlier) = self.unit_ahead(&mut requests, unit) {
                drop(requests);
                self.worker.result(earlier, wait, executable.control());
                return CompileOutcome::Later;
            }
            let has_spare_core = requests.threads.len() < self.threads;
            let cost = match self.approve(&mut requests, executable, unit.func, has_spare_core) {
                Ok(cost) => cost,
                Err(Refusal::Postponed(_)) => return CompileOutcome::Later,
                Err(refusal) => {
                    self.worker.refuse(executable, unit, refusal);
                    return CompileOutcome::Declined;
                }
            };

            // An eager function is asked for before the other threads have shown themselves.
            let is_eager = is_eager(executable.program().function(unit.func));
            if wait == Wait::IfOverdue && (is_eager || !has_spare_core) {
                wait = Wait::IfNext;
            }
            let chances = match unit.entry_point {
                EntryPoint::Osr(_) if wait == Wait::IfOverdue => OSR_CHANCES,
                _ => 0,
            };
            let unclaimed = Unclaimed { unit, chances };
            requests.unclaimed.insert(unit.func, unclaimed);
            must_start = self.submit(executable, unit, cost, profile);
        } else if let Some(unclaimed) = requests.unclaimed.get_mut(&unit.func)
            && let Some(Progress::Done(_)) = self.worker.progress(unclaimed.unit)
            && unclaimed.unit == unit
        {
            unclaimed.chances = 0;
        }
        drop(requests);

        if must_start {
            self.worker.start(wait);
        }
        match self.worker.result(unit, wait, executable.control()) {
            Some(Ok(code)) => CompileOutcome::Ready(code),
            Some(Err(_)) => CompileOutcome::Declined,
            None => CompileOutcome::Later,
        }
    }

    /// The [`Unclaimed`] unit that `unit` must give way to, if there is one.
    fn unit_ahead(&self, requests: &mut Requests, unit: Unit) -> Option<Unit> {
        let unclaimed = requests.unclaimed.get_mut(&unit.func)?;
        if let Some(Progress::Done(_)) = self.worker.progress(unclaimed.unit) {
            unclaimed.chances = unclaimed.chances.checked_sub(1)?;
        }
        Some(unclaimed.unit)
    }

    /// What it costs to compile `func`, if that is to be done now.
    fn approve(
        &self,
        requests: &mut Requests,
        executable: &Executable,
        func: FuncId,
        has_spare_core: bool,
    ) -> Result<Duration, Refusal> {
        let program = executable.program();
        let function = program.function(func);
        let cost = *requests.costs.entry(func).or_insert_with(|| {
            let cost = compile_time(function);
            let logger = &self.worker.logger;
            logger.set_refusal(program, func, Some(Refusal::Postponed(cost)));
            cost
        });
        if cost > self.policy.max_cost() {
            return Err(Refusal::TooCostly(cost));
        }

        let elapsed = requests.since.get_or_insert_with(Instant::now).elapsed();
        let allowance = &mut requests.allowance;
        let is_due = self.policy == Policy::Always
            || allowance.try_spend(function, cost, elapsed, has_spare_core);
        is_due.then_some(cost).ok_or(Refusal::Postponed(cost))
    }

    /// Queues `root`, which costs `cost`, along with its warm callees. The result is that of
    /// [`Worker::submit`].
    fn submit(
        &self,
        executable: &Arc<Executable>,
        root: Unit,
        mut cost: Duration,
        profile: Profile<'_>,
    ) -> bool {
        let needs_code = |func| self.worker.progress(Unit::body(func)).is_none();
        let warm = self
            .policy
            .warm_callees(executable, root.func, profile.budgets, needs_code);
        let mut units = vec![root];
        for (func, callee_cost) in warm {
            units.push(Unit::body(func));
            cost += callee_cost;
        }
        let funcs = units.iter().map(|unit| unit.func).collect();
        let feedback = Feedback::gather(executable.program(), funcs, self.policy, profile);
        self.worker
            .submit(executable, Batch { units, feedback }, cost)
    }
}

// SAFETY: `translate` follows the ABI and matches the interpreter instruction by instruction, which
// the property tests check. The code is freed only with the worker, which this keeps alive.
#[allow(unsafe_code)]
unsafe impl Backend for Jit {
    fn hot_threshold(&self, function: &Function) -> i64 {
        self.policy.hot_threshold(function)
    }

    fn compile(
        &self,
        executable: &Arc<Executable>,
        func: FuncId,
        profile: Profile<'_>,
    ) -> CompileOutcome<()> {
        self.request(executable, Unit::body(func), profile)
            .map(drop)
    }

    fn compile_osr(
        &self,
        executable: &Arc<Executable>,
        func: FuncId,
        head: Label,
        profile: Profile<'_>,
    ) -> CompileOutcome<OsrEntry> {
        let unit = Unit {
            func,
            entry_point: EntryPoint::Osr(head),
        };
        self.request(executable, unit, profile)
            .map(|code| match code {
                Code::Osr(entry) => entry,
                Code::Body => unreachable!("an OSR unit has an OSR entry"),
            })
    }
}
