//! `Build`: counts or lists every connected arrangement of some frames that obeys some rules.
//!
//! There can be billions, so they cannot be stored in order to drop the repeats. Redelmeier's
//! algorithm (1981) for polyominoes is a backtracking search that reaches each one exactly once.
//! Here it runs on *placements* (an orientation of a frame, and a position) in place of cells.
//!
//! # The algorithm
//!
//! The *untried set* is a queue of the placements that touch the frames placed so far. The search
//! takes the next one, appends those of its neighbours that are not in the queue yet, and recurses
//! with the rest of the queue. A placement that it has moved past is never taken again further
//! down, which is why no arrangement is reached in two orders. The first frame, the *root*, stays
//! at the origin, and no frame like it may come before it in (z, y, x) order. That rules out
//! translations.
//!
//! Take three equal cubes, and for brevity keep them in one plane. `R` is the root, and `#` marks
//! the cells that come before it:
//!
//! ```text
//!   . e . .     placed   untried   solutions
//!   f b d .     R        a b
//!   # R a c     R a      b c d     Rab Rac Rad
//!   # # # #     R b      d e f     Rbd Rbe Rbf
//! ```
//!
//! The last row has moved past `a`, so `Rba` does not repeat `Rab`. These are the six trominoes.
//!
//! [`GridUntriedSet`] holds the queue when the frames are small. [`ImplicitUntriedSet`] is slower,
//! but takes frames of any size.
//!
//! # Threads
//!
//! Every thread runs the top of the search tree in the same order, so all of them give the same
//! numbers to the subtrees at the *split level*. Each thread holds a ticket from a shared counter.
//! It skips subtrees until it reaches the one with that number, draws its next ticket, and searches
//! the subtree. If the split level above were the second cube, a thread with ticket 0 would count
//! `R a`, and one with ticket 1 would skip that and count `R b`. A thread whose subtrees are small
//! draws more tickets, so the load evens out, and no search state passes between threads.
//!
//! Solutions are listed by a second search, on one thread, so those that are kept do not depend on
//! the number of threads.

mod clash;
mod enumerator;
mod grid;
mod implicit;
mod problem;
#[cfg(test)]
mod tests;

use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use polyvm_vm::{Control, Fault};

pub(super) use self::clash::{Clash, find_clash};
use self::enumerator::{Enumerator, SearchMode, SharedSearch};
use self::grid::{GridUntriedSet, NeighbourTables};
use self::implicit::ImplicitUntriedSet;
pub(super) use self::problem::BuildProblem;
use self::problem::Placement;
use super::box_set::FrameCopy;
use crate::Progress;

/// The stack of a worker thread. It is large because each frame takes a level of recursion.
const STACK_BYTES: usize = 64 << 20;

/// With fewer frames, a subtree is a single solution, so dividing the search would save nothing.
const MIN_FRAMES_FOR_THREADS: usize = 3;

/// A node of the search tree.
struct PartialSolution {
    /// The frames so far, in the order in which they were placed.
    placed: Vec<Placement>,
    /// How many members of each class have yet to be placed.
    left: Vec<u32>,
}

/// The result of one step through the untried set.
enum NextPlacement {
    Fits(Placement),
    /// This entry does not fit. Returning here lets the caller poll the stop flag.
    Skipped,
    Exhausted,
}

/// Redelmeier's untried set: the queue of placements that touch a partial solution.
trait UntriedSet {
    /// A position in the queue. The entries before it have been tried, and may not be taken again.
    type Cursor: Copy + Default;

    /// Appends the new neighbours of the frame that was placed last.
    fn add(&mut self, _partial: &PartialSolution) {}

    /// Undoes [`Self::add`].
    fn remove(&mut self, _partial: &PartialSolution) {}

    /// Moves `cursor` past one entry.
    fn next(&self, partial: &PartialSolution, cursor: &mut Self::Cursor) -> NextPlacement;

    /// Whether `placement` fits, and is in the queue at or after `cursor`.
    fn is_open(
        &self,
        partial: &PartialSolution,
        cursor: Self::Cursor,
        placement: Placement,
    ) -> bool;

    /// Counts the ways to add the last two frames without placing them, if this set is able to.
    fn count_last_two(&self, _partial: &PartialSolution, _cursor: Self::Cursor) -> Option<u64> {
        None
    }
}

/// The entry point: a problem, with the means to stop its search and to report progress.
pub(super) struct BuildSearch<'a> {
    pub problem: &'a BuildProblem,
    pub control: &'a Control,
    pub progress: &'a Progress,
}

impl BuildSearch<'_> {
    /// The number of solutions, or some number above `limit` if there are more than that.
    pub fn count(&self, threads: usize, limit: u64) -> Result<u64, Fault> {
        self.progress.begin("structures", None);
        let shared = SharedSearch::new(self, limit);
        let neighbours = NeighbourTables::of(self.problem);
        let work = || self.enumerate(&shared, neighbours.as_ref(), SearchMode::Count);

        let threads = if self.problem.frames >= MIN_FRAMES_FOR_THREADS {
            threads
        } else {
            1
        };
        thread::scope(|scope| {
            for _ in 1..threads {
                // If a thread cannot start, the others draw the tickets that it would have drawn.
                _ = thread::Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, work);
            }
            work();
        });

        self.control.check()?;
        Ok(shared.found.load(Relaxed))
    }

    /// The first `count` solutions that one thread comes to, in canonical order.
    pub fn list(&self, count: u64) -> Result<Vec<Vec<FrameCopy>>, Fault> {
        let Some(limit) = count.checked_sub(1) else {
            return Ok(Vec::new());
        };
        self.progress.begin("structures", Some(count));
        let shared = SharedSearch::new(self, limit);
        let neighbours = NeighbourTables::of(self.problem);
        let mut solutions = self.enumerate(&shared, neighbours.as_ref(), SearchMode::List);
        self.control.check()?;

        // The canonical order sorts the frames of each solution, and then the solutions.
        let key = |(_, cuboid): &FrameCopy| {
            (
                cuboid.at.to_array(),
                cuboid.size.to_array(),
                cuboid.color.0.map(f32::to_bits),
            )
        };
        for solution in &mut solutions {
            solution.sort_by_key(key);
        }
        solutions.sort_by(|a, b| a.iter().map(key).cmp(b.iter().map(key)));
        Ok(solutions)
    }

    /// Runs one thread's share of the search, on a grid if there are tables for one.
    fn enumerate(
        &self,
        shared: &SharedSearch<'_>,
        neighbours: Option<&NeighbourTables>,
        mode: SearchMode,
    ) -> Vec<Vec<FrameCopy>> {
        match neighbours {
            Some(neighbours) => {
                Enumerator::run(shared, GridUntriedSet::new(self.problem, neighbours), mode)
            }
            None => Enumerator::run(shared, ImplicitUntriedSet::new(self.problem), mode),
        }
    }
}
