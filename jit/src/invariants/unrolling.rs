//! Finds the loops that are worth unrolling: reductions that divide or take a square root.
//!
//! With two iterations side by side, the divider can do both at once. Unrolling gains little else
//! on a processor that runs ahead by itself.

use polyvm_vm::{Effects, Instr, Program};

use crate::analysis::InlinePlan;

/// A longer body has enough other work to keep the processor busy while it divides.
const MAX_UNROLLED_LEN: usize = 40;

/// The effects that make a loop more than a straight run of arithmetic and loads.
const OBSTACLES: Effects = Effects::BRANCHES
    .union(Effects::MAY_ALLOCATE)
    .union(Effects::WRITES_HEAP)
    .union(Effects::WRITES_GLOBAL)
    .union(Effects::USES_HOST)
    .union(Effects::USES_QUEUE);

/// Whether to unroll a counted loop whose `body` starts at the index `head`.
pub(super) fn is_worth_unrolling(
    program: &Program,
    body: &[Instr],
    head: usize,
    inline_plan: &InlinePlan,
) -> bool {
    let mut code = Vec::new();
    expand_inlined_calls(program, body, head, inline_plan, &mut code);
    let divides = |instr: &Instr| matches!(instr, Instr::DivFloat { .. } | Instr::Sqrt { .. });
    code.len() <= MAX_UNROLLED_LEN
        && code.iter().any(divides)
        && !code
            .iter()
            .any(|instr| instr.effects().intersects(OBSTACLES))
}

/// Adds `code`, which starts at the index `start`, to `expanded`. An inlined call gives way to the
/// code of its callee, without the final return.
fn expand_inlined_calls(
    program: &Program,
    code: &[Instr],
    start: usize,
    inline_plan: &InlinePlan,
    expanded: &mut Vec<Instr>,
) {
    for (pc, &instr) in (start..).zip(code) {
        if let Some((func, plan)) = instr.direct_callee().zip(inline_plan.calls.get(&pc))
            && let [body @ .., Instr::Return { .. }] = program.function(func).code()
        {
            expand_inlined_calls(program, body, 0, plan, expanded);
        } else {
            expanded.push(instr);
        }
    }
}
