//! When to compile, and what else to compile at the same time.

use hashbrown::HashSet;
use polyvm_vm::{Executable, FuncId, Function, Instr};

/// What compiling costs, in interpreted instructions: for each instruction, and for a function of any size.
///
/// Waiting until the interpreter has spent about as long as the compiler would keeps the loss small either way.
const COST_PER_INSTRUCTION: i64 = 5_000;
const COST_PER_FUNCTION: i64 = 120_000;

/// A function that is expected to run for this many times the cost of compiling it is compiled at once.
const SURE_FACTOR: f64 = 8.0;

/// A callee comes along with a hot function once it has used this part of its own budget.
const WARM_FRACTION: i64 = 8;

/// Register allocation takes more than linear time, so longer functions stay interpreted.
const MAX_INSTRUCTIONS: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    /// Compile a function once it has run long enough to pay for that.
    WhenHot,
    /// Compile every function before it first runs.
    Always,
}

impl Policy {
    pub(crate) fn patience(self, function: &Function) -> i64 {
        let cost = COST_PER_FUNCTION + COST_PER_INSTRUCTION * function.code().len() as i64;
        let is_sure_to_pay = function.expected_calls as f64 * function.call_cost() as f64
            > SURE_FACTOR * cost as f64;
        if self == Self::Always || is_sure_to_pay {
            0
        } else {
            cost
        }
    }

    /// `root` and the warm functions that it leads to, less those that have code. Compiled together, they call each
    /// other directly.
    pub(crate) fn batch(
        self,
        executable: &Executable,
        root: FuncId,
        budgets: &[i64],
    ) -> Vec<FuncId> {
        let program = executable.program();
        let needs_code = |func: FuncId| !executable.slots()[func.index()].is_compiled();
        let is_warm = |func: FuncId| {
            let patience = self.patience(program.function(func));
            budgets[func.index()] <= patience - patience / WARM_FRACTION
                && is_compilable(program.function(func))
        };
        let mut batch = vec![root];
        let mut seen: HashSet<FuncId> = HashSet::from([root]);
        let mut next = 0;
        while let Some(&caller) = batch.get(next) {
            next += 1;
            for instr in program.function(caller).code() {
                if let Instr::Call { func, .. } | Instr::TailCall { func, .. } = *instr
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
