//! Chooses the calls to inline.
//!
//! The choice is made before anything is translated, so that the budget goes to the calls in the
//! deepest loops rather than to those that come first.

use std::cmp::Reverse;

use hashbrown::HashMap;
use polyvm_vm::abi::MAX_INLINED_FRAME_WORDS;
use polyvm_vm::{Function, Instr, Program};

/// How deep inlined calls may nest. Each level halves the real calls of a function that calls
/// itself twice.
pub(crate) const MAX_INLINE_DEPTH: u32 = 2;

/// How much may be inlined, which bounds both the cost of compiling and the machine frame.
#[derive(Clone, Copy)]
struct Limits {
    /// The largest callee.
    callee: usize,
    /// The most that a unit may have inlined in all.
    total: usize,
}

/// For a call that may run only once. Past this size, the call is a small part of the cost.
const OUTSIDE_LOOPS: Limits = Limits {
    callee: 16,
    total: 64,
};

/// For a call in a loop. There a real call also costs the loop the values that it has in registers.
const INSIDE_LOOPS: Limits = Limits {
    callee: 80,
    total: 240,
};

// The innermost inlined frame starts after those of all the inlined functions around it.
const _: () = assert!(
    (MAX_INLINE_DEPTH as usize - 1) * INSIDE_LOOPS.callee <= MAX_INLINED_FRAME_WORDS as usize
);

/// The calls to inline into one function, by their index, each with the plan for its callee.
#[derive(Default)]
pub(crate) struct InlinePlan {
    pub calls: HashMap<usize, InlinePlan>,
}

impl InlinePlan {
    pub fn of(program: &Program, function: &Function) -> Self {
        let mut planner = Planner { program, spent: 0 };
        planner.plan(function, 0, false)
    }
}

struct Planner<'a> {
    program: &'a Program,
    /// The sum of the sizes of the callees that have been chosen.
    spent: usize,
}

impl Planner<'_> {
    /// Plans `function`, which is itself inlined at `depth`, and perhaps into a loop.
    fn plan(&mut self, function: &Function, depth: u32, is_in_loop: bool) -> InlinePlan {
        if depth == MAX_INLINE_DEPTH {
            return InlinePlan::default();
        }
        let mut calls = Vec::new();
        for (pc, (instr, loops)) in function
            .code()
            .iter()
            .zip(loop_depths(function))
            .enumerate()
        {
            if let Instr::Call { func, .. } = *instr {
                calls.push((pc, self.program.function(func), loops));
            }
        }
        calls.sort_by_key(|&(_, callee, loops)| (Reverse(loops), size(callee)));
        calls.retain(|&(_, callee, loops)| self.admit(callee, is_in_loop || loops > 0));

        let plan_callee = |(pc, callee, loops): (usize, &Function, i32)| {
            (pc, self.plan(callee, depth + 1, is_in_loop || loops > 0))
        };
        InlinePlan {
            calls: calls.into_iter().map(plan_callee).collect(),
        }
    }

    /// Whether to inline a call of `callee`. If so, its size is spent.
    fn admit(&mut self, callee: &Function, is_in_loop: bool) -> bool {
        let size = size(callee);
        // A callee with a loop of its own runs for long enough to pay for its call.
        let is_brief = || loop_depths(callee).all(|loops| loops == 0);
        let limits = if is_in_loop && size <= INSIDE_LOOPS.callee && is_brief() {
            INSIDE_LOOPS
        } else {
            OUTSIDE_LOOPS
        };
        let fits = size <= limits.callee && self.spent + size <= limits.total;
        if fits {
            self.spent += size;
        }
        fits
    }
}

/// What inlining `function` takes from the budget: the larger of its code and its frame.
fn size(function: &Function) -> usize {
    function.code().len().max(function.frame().words() as usize)
}

/// For each instruction, the number of loops around it.
fn loop_depths(function: &Function) -> impl Iterator<Item = i32> {
    let mut changes = vec![0; function.code().len() + 1];
    for (pc, instr) in function.code().iter().enumerate() {
        if let Some(head) = instr.target().filter(|head| head.0 as usize <= pc) {
            changes[head.0 as usize] += 1;
            changes[pc + 1] -= 1;
        }
    }
    changes.into_iter().scan(0, |depth, change| {
        *depth += change;
        Some(*depth)
    })
}
