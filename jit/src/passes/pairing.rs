//! Superword-level parallelism (SLP) for divisions and square roots.
//!
//! A processor has one divider, which takes as long for a vector of two doubles as for one double.
//! A sum of quotients waits on little else, so doing them in pairs nearly halves its time:
//!
//! ```text
//! p = a / b                       (p, q) = (a, c) / (b, d)
//! sum1 = sum + p       becomes    sum1 = sum + p
//! q = c / d                       sum2 = sum1 + q
//! sum2 = sum1 + q
//! ```
//!
//! The first of a pair is put off until the second, along with the arithmetic that uses it. Every
//! operation keeps its operands, so no bit of a result changes.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::dominator_tree::DominatorTree;
use cranelift_codegen::flowgraph::ControlFlowGraph;
use cranelift_codegen::ir::types::{F64, F64X2};
use cranelift_codegen::ir::{Block, Function, Inst, InstBuilder, Opcode, Value};
use hashbrown::{HashMap, HashSet};

/// An operation that waits for a partner, and those that would have to be put off with it.
struct Waiting {
    first: Inst,
    dependents: Vec<Inst>,
    /// The results of all of them.
    values: HashSet<Value>,
}

/// Pairs the scalar operations of `opcode`, which is `Fdiv` or `Sqrt`, within each trace.
pub(super) fn pair(
    function: &mut Function,
    graph: &ControlFlowGraph,
    dominators: &DominatorTree,
    opcode: Opcode,
) {
    let users = users(function);
    for trace in traces(function, graph) {
        let mut waiting: Option<Waiting> = None;
        for inst in trace {
            let is_candidate = function.dfg.insts[inst].opcode() == opcode
                && function.dfg.ctrl_typevar(inst) == F64;
            waiting = match waiting {
                Some(waiting) if waiting.is_used_by(function, inst) => waiting.with(function, inst),
                Some(waiting) if !is_candidate => Some(waiting),
                Some(waiting) if waiting.can_wait_for(inst, function, &users, dominators) => {
                    waiting.merge_with(inst, function);
                    None
                }
                _ => is_candidate.then(|| Waiting::new(function, inst)),
            };
        }
    }
}

/// The instructions that use each value.
fn users(function: &Function) -> HashMap<Value, Vec<Inst>> {
    let mut users = HashMap::<_, Vec<_>>::new();
    let layout = &function.layout;
    for inst in layout.blocks().flat_map(|block| layout.block_insts(block)) {
        for value in function.dfg.inst_values(inst) {
            users.entry(value).or_default().push(inst);
        }
    }
    users
}

/// The instructions of each trace: a chain of blocks that is entered only at its start, and is left
/// early only for cold blocks.
fn traces(function: &Function, graph: &ControlFlowGraph) -> Vec<Vec<Inst>> {
    let layout = &function.layout;
    let next = |block: Block| {
        let mut successors = graph.succ_iter(block).filter(|&to| !layout.is_cold(to));
        let only = successors.next().filter(|_| successors.next().is_none());
        only.filter(|&to| graph.pred_iter(to).count() == 1)
    };
    let hot_blocks = || layout.blocks().filter(|&block| !layout.is_cold(block));
    let followers: HashSet<Block> = hot_blocks().filter_map(next).collect();
    let trace = |start| {
        let blocks = std::iter::successors(Some(start), |&block| next(block));
        blocks.flat_map(|block| layout.block_insts(block)).collect()
    };
    let starts = hot_blocks().filter(|block| !followers.contains(block));
    starts.map(trace).collect()
}

impl Waiting {
    fn new(function: &Function, first: Inst) -> Self {
        Self {
            first,
            dependents: Vec::new(),
            values: HashSet::from([function.dfg.first_result(first)]),
        }
    }

    fn is_used_by(&self, function: &Function, inst: Inst) -> bool {
        let mut operands = function.dfg.inst_values(inst);
        operands.any(|value| self.values.contains(&value))
    }

    /// Adds `dependent`. `None` if it is not arithmetic that can be put off.
    fn with(mut self, function: &Function, dependent: Inst) -> Option<Self> {
        use Opcode::{Fabs, Fadd, Fdiv, Fmax, Fmin, Fmul, Fneg, Fsub, Sqrt};
        let opcode = function.dfg.insts[dependent].opcode();
        if !matches!(
            opcode,
            Fadd | Fsub | Fmul | Fdiv | Fneg | Fabs | Fmin | Fmax | Sqrt
        ) {
            return None;
        }
        self.dependents.push(dependent);
        self.values.insert(function.dfg.first_result(dependent));
        Some(self)
    }

    /// Whether the values are needed only after `second`. An early exit from the trace may need
    /// them sooner.
    fn can_wait_for(
        &self,
        second: Inst,
        function: &Function,
        users: &HashMap<Value, Vec<Inst>>,
        dominators: &DominatorTree,
    ) -> bool {
        let mut users = self.values.iter().filter_map(|v| users.get(v)).flatten();
        users.all(|&user| {
            self.dependents.contains(&user) || dominators.dominates(second, user, &function.layout)
        })
    }

    /// Does both operations as one vector operation, in the place of `second`.
    fn merge_with(self, second: Inst, function: &mut Function) {
        let pair = [self.first, second];
        let [left, right] = pair.map(|inst| function.dfg.inst_args(inst).to_vec());
        let mut cursor = FuncCursor::new(function).at_inst(second);
        let pack = |(low, high)| {
            let both = cursor.ins().splat(F64X2, low);
            if low == high {
                both
            } else {
                cursor.ins().insertlane(both, high, 1)
            }
        };
        let operands: Vec<_> = left.into_iter().zip(right).map(pack).collect();
        let results = match operands[..] {
            [dividends, divisors] => cursor.ins().fdiv(dividends, divisors),
            _ => cursor.ins().sqrt(operands[0]),
        };

        for (lane, inst) in (0..).zip(pair) {
            function.replace(inst).extractlane(results, lane);
        }
        for inst in [self.first].into_iter().chain(self.dependents) {
            function.layout.remove_inst(inst);
            function.layout.insert_inst(inst, second);
        }
    }
}
