//! When to compile, and what else to compile at the same time.

use hashbrown::HashSet;
use polyvm_vm::{Executable, FuncId, Function};

/// What it costs to compile one instruction, counted in interpreted instructions.
const COST_PER_INSTRUCTION: i64 = 5_000;
/// What it costs to compile a function of any size, in the same unit.
const COST_PER_FUNCTION: i64 = 120_000;

/// A function that is expected to run for this many times the cost of compiling it is compiled at
/// once.
const EAGER_FACTOR: f64 = 8.0;

/// A callee is warm, and is compiled along with a hot caller, once it has used its hot threshold
/// divided by this.
const WARM_DIVISOR: i64 = 8;

/// Register allocation takes more than linear time, so longer functions stay interpreted.
const MAX_INSTRUCTIONS: usize = 20_000;

/// When a [`Jit`](crate::Jit) compiles a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    /// Compile a function once it has run long enough to pay for that.
    WhenHot,
    /// Compile every function before it first runs.
    Always,
}

impl Policy {
    /// How many instructions of `function` to interpret before compiling it.
    ///
    /// Waiting until the interpreter has spent about as long as the compiler would keeps the loss
    /// small, whether or not the function goes on running.
    pub(crate) fn hot_threshold(self, function: &Function) -> i64 {
        let compile_cost = COST_PER_FUNCTION + COST_PER_INSTRUCTION * function.code().len() as i64;
        let expected_work = function.expected_calls as f64 * function.call_cost() as f64;
        if self == Self::Always || expected_work > EAGER_FACTOR * compile_cost as f64 {
            0
        } else {
            compile_cost
        }
    }

    /// `root` and the warm functions that it leads to, without those that have code already.
    /// Functions that are compiled together call each other directly.
    pub(crate) fn batch(
        self,
        executable: &Executable,
        root: FuncId,
        budgets: &[i64],
    ) -> Vec<FuncId> {
        let program = executable.program();
        let needs_code = |func: FuncId| !executable.slots()[func.index()].is_compiled();
        let is_warm = |func: FuncId| {
            let function = program.function(func);
            let threshold = self.hot_threshold(function);
            let warm_budget = threshold - threshold / WARM_DIVISOR;
            budgets[func.index()] <= warm_budget && is_compilable(function)
        };

        // A breadth-first search of the call graph, in which `batch` is also the queue.
        let mut batch = vec![root];
        let mut seen: HashSet<FuncId> = HashSet::from([root]);
        let mut next = 0;
        while let Some(&caller) = batch.get(next) {
            next += 1;
            for instr in program.function(caller).code() {
                if let Some(func) = instr.direct_callee()
                    && seen.insert(func)
                    && needs_code(func)
                    && is_warm(func)
                {
                    batch.push(func);
                }
            }
        }
        batch.retain(|&func| needs_code(func));
        batch
    }
}

pub(crate) fn is_compilable(function: &Function) -> bool {
    function.code().len() <= MAX_INSTRUCTIONS
}
