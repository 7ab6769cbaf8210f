//! What the interpreter has seen of a run, from which a backend decides what to compile and how.

use std::ptr;

use crate::instr::Instr;

/// How many branches have counters of their own. Those further apart may share one, which can only
/// make for a worse layout of their code.
const BRANCH_COUNTERS: usize = 4096;

/// How many jumps one fall through makes up for. Moving the code after a branch out of line saves a
/// jump when the branch is taken and costs two when it is not, so this leaves a margin.
const FALL_THROUGH_WEIGHT: i32 = 4;

/// A branch must have at least this lead before it is trusted.
const MIN_LEAD: i32 = 16;

/// One machine's view of the run so far.
#[derive(Clone, Copy)]
pub struct Profile<'a> {
    /// For each function, how many more instructions to interpret before it is hot.
    pub budgets: &'a [i64],
    pub branches: &'a BranchProfile,
}

/// Which way the conditional jumps have gone.
///
/// Each has one counter, which is found by its address, so that recording it takes the interpreter
/// no more than a single addition to memory.
pub struct BranchProfile([i32; BRANCH_COUNTERS]);

impl Default for BranchProfile {
    fn default() -> Self {
        Self([0; BRANCH_COUNTERS])
    }
}

impl BranchProfile {
    #[inline(always)]
    fn index(branch: &Instr) -> usize {
        ptr::from_ref(branch).addr() / size_of::<Instr>() % BRANCH_COUNTERS
    }

    /// `branch` must be the instruction in its function, not a copy.
    #[inline(always)]
    pub(crate) fn record(&mut self, branch: &Instr, is_taken: bool) {
        let counter = &mut self.0[Self::index(branch)];
        *counter = counter.wrapping_add(if is_taken { 1 } else { -FALL_THROUGH_WEIGHT });
    }

    /// Whether `branch`, which must be the instruction in its function, has seldom fallen through.
    pub fn is_usually_taken(&self, branch: &Instr) -> bool {
        branch.target().is_some() && self.0[Self::index(branch)] >= MIN_LEAD
    }
}
