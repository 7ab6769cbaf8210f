//! When to compile, and what else to compile at the same time.
//!
//! A function is hot once the interpreter has spent about as long on it as the compiler would,
//! going by its length. For a short function that is all. A long one is also priced by the
//! [cost model](crate::cost), and waits until the run has lasted long enough to afford it.

use std::time::Duration;

use hashbrown::HashSet;
use polyvm_vm::{Executable, FuncId, Function, Instr};

use crate::cost::compile_time;

/// What it costs to compile one instruction, counted in interpreted instructions.
const COST_PER_INSTRUCTION: i64 = 5_000;
/// What it costs to compile a function of any size, in the same unit.
const COST_PER_FUNCTION: i64 = 120_000;

/// About how long the interpreter takes for an instruction.
const SECONDS_PER_INSTRUCTION: f64 = 2e-9;

/// A function that is expected to run for this many times the cost of compiling it is compiled at
/// once.
const EAGER_FACTOR: f64 = 8.0;

/// A callee is warm, and is compiled along with a hot caller, once it has used its hot threshold
/// divided by this.
const WARM_DIVISOR: i64 = 8;

/// The most that one batch spends on callees that are only warm, as that may all be wasted.
const MAX_WARM_COST: Duration = Duration::from_millis(20);

/// A function that takes longer than this to compile is long. Wasting less is lost in the time
/// that a process takes to start.
const LONG_FUNCTION_COST: Duration = Duration::from_millis(5);

/// Without a spare core, compiling holds the run up. The run must then have lasted this many times
/// the cost of its long functions, so that they add at most a tenth.
const SHARED_CORE_FACTOR: u32 = 10;

/// When a [`Jit`](crate::Jit) compiles a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    /// Compile a function once it has run long enough to pay for that.
    WhenHot,
    /// Compile every function before it first runs.
    Always,
}

impl Policy {
    /// How many instructions of `function` to interpret before asking for its code.
    ///
    /// Waiting until the interpreter has spent about as long as the compiler would keeps the loss
    /// small, whether or not the function goes on running. Every machine asks this of every
    /// function, so it must take constant time.
    pub(crate) fn hot_threshold(self, function: &Function) -> i64 {
        if self == Self::Always || is_eager(function) {
            0
        } else {
            cost_by_length(function)
        }
    }

    /// The most time that one function may take to compile. Cranelift needs about 100 MB for each
    /// second, and cannot be stopped part of the way.
    pub(crate) fn max_cost(self) -> Duration {
        match self {
            Self::WhenHot => Duration::from_secs(2),
            Self::Always => Duration::from_secs(10),
        }
    }

    /// The warm functions that `root` leads to, each with its cost. They are compiled along with
    /// it, since functions that are compiled together call each other directly.
    pub(crate) fn warm_callees(
        self,
        executable: &Executable,
        root: FuncId,
        budgets: &[i64],
        needs_code: impl Fn(FuncId) -> bool,
    ) -> Vec<(FuncId, Duration)> {
        let program = executable.program();
        let mut allowance = MAX_WARM_COST;
        let mut admit = |func: FuncId| {
            let function = program.function(func);
            let threshold = self.hot_threshold(function);
            if budgets[func.index()] > threshold - threshold / WARM_DIVISOR || !needs_code(func) {
                return None;
            }
            let cost = compile_time(function);
            let limit = match self {
                Self::WhenHot => LONG_FUNCTION_COST,
                Self::Always => self.max_cost(),
            };
            if cost > limit {
                return None;
            }
            if threshold > 0 {
                allowance = allowance.checked_sub(cost)?;
            }
            Some((func, cost))
        };

        // A breadth-first search of the call graph, in which `warm` is also the queue.
        let mut warm = Vec::new();
        let mut seen: HashSet<FuncId> = HashSet::from([root]);
        let mut caller = root;
        for next in 0.. {
            let unseen = callees(program.function(caller)).filter(|&func| seen.insert(func));
            warm.extend(unseen.filter_map(&mut admit));
            match warm.get(next) {
                Some(&(func, _)) => caller = func,
                None => break,
            }
        }
        warm
    }
}

fn callees(function: &Function) -> impl Iterator<Item = FuncId> {
    function.code().iter().filter_map(Instr::direct_callee)
}

fn cost_by_length(function: &Function) -> i64 {
    COST_PER_FUNCTION + COST_PER_INSTRUCTION * function.code().len() as i64
}

/// How many instructions the front end expects `function` to run in all.
fn expected_work(function: &Function) -> f64 {
    function.expected_calls as f64 * function.call_cost() as f64
}

/// Whether `function` is sure to run for far longer than it takes to compile.
pub(crate) fn is_eager(function: &Function) -> bool {
    expected_work(function) > EAGER_FACTOR * cost_by_length(function) as f64
}

/// What one executable has spent on compiling long functions, which must stay in proportion to the
/// length of its run.
///
/// Counts of instructions cannot measure that: a back edge spends the length of its whole loop,
/// though an iteration may skip nearly all of it.
#[derive(Default)]
pub(crate) struct Allowance {
    spent: Duration,
}

impl Allowance {
    /// Whether a run that has lasted for `elapsed` can afford to compile `function` at `cost`. If
    /// so, the cost is taken to be spent.
    pub fn try_spend(
        &mut self,
        function: &Function,
        cost: Duration,
        elapsed: Duration,
        has_spare_core: bool,
    ) -> bool {
        if cost <= LONG_FUNCTION_COST {
            return true;
        }
        let factor = if has_spare_core {
            1
        } else {
            SHARED_CORE_FACTOR
        };
        let expected_seconds = expected_work(function) * SECONDS_PER_INSTRUCTION;
        let pays_for_itself = expected_seconds >= (cost * SHARED_CORE_FACTOR).as_secs_f64();
        let is_affordable = pays_for_itself || elapsed >= (self.spent + cost) * factor;
        if is_affordable {
            self.spent += cost;
        }
        is_affordable
    }
}

#[cfg(test)]
mod tests {
    use polyvm_vm::{Signature, Span};

    use super::*;

    /// Whether a run of `elapsed` milliseconds can afford a function of `cost` milliseconds.
    fn affords(allowance: &mut Allowance, cost: u64, elapsed: u64, has_spare_core: bool) -> bool {
        let function = Function::new("f", Signature::default());
        let [cost, elapsed] = [cost, elapsed].map(Duration::from_millis);
        allowance.try_spend(&function, cost, elapsed, has_spare_core)
    }

    #[test]
    fn long_functions_together_take_a_tenth_of_a_shared_core() {
        let allowance = &mut Allowance::default();
        assert!(affords(allowance, 2, 0, false));
        assert!(!affords(allowance, 100, 999, false));
        assert!(affords(allowance, 100, 1_000, false));
        assert!(!affords(allowance, 100, 1_999, false));
        assert!(affords(allowance, 100, 2_000, false));
    }

    #[test]
    fn a_spare_core_at_most_doubles_the_time_spent() {
        let allowance = &mut Allowance::default();
        assert!(!affords(allowance, 100, 99, true));
        assert!(affords(allowance, 100, 100, true));
        assert!(!affords(allowance, 100, 199, true));
    }

    #[test]
    fn a_function_that_is_known_to_run_long_need_not_wait() {
        let mut function = Function::new("f", Signature::default());
        function.push(Instr::ReturnNothing, Span::default());
        function.expected_calls = 1_000_000_000;
        let affords = |cost| {
            let cost = Duration::from_millis(cost);
            Allowance::default().try_spend(&function, cost, Duration::ZERO, false)
        };
        assert!(affords(100));
        assert!(!affords(300));
    }
}
