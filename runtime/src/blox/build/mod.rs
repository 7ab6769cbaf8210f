//! `Build`: Redelmeier's enumeration (1981), over placements of frames where he had cells.
//!
//! The placements that touch the frames so far stand in a queue. A node of the search takes one, and gives up all those
//! before it, so each solution is reached once and none has to be remembered. A [`Space`] keeps the queue: a [`Grid`]
//! if the frames are small, and otherwise [`Boxes`].

mod boxes;
mod grid;
mod puzzle;
#[cfg(test)]
mod tests;
mod walk;

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use polyvm_vm::{Control, Fault};

use self::boxes::Boxes;
use self::grid::{Grid, Neighbours};
use self::puzzle::Placement;
pub(super) use self::puzzle::Puzzle;
use self::walk::{Goal, Shared, Walk};
use super::{Brick, Structure};
use crate::Progress;

/// Each frame takes a level of recursion.
const STACK_BYTES: usize = 64 << 20;

/// The frames so far, and how many of each class are left.
struct Partial {
    placed: Vec<Placement>,
    left: Vec<u32>,
}

/// The queue of placements that touch a partial solution.
trait Space {
    /// A position in the queue. What lies before it has been given up.
    type Cursor: Copy + Default;

    /// Takes note of the last frame of `partial`.
    fn add(&mut self, _partial: &Partial) {}

    /// Undoes [`Self::add`].
    fn remove(&mut self, _partial: &Partial) {}

    /// Moves on to the next placement that fits. If it gives up early with `Some(None)`, ask again.
    fn next(&self, partial: &Partial, cursor: &mut Self::Cursor) -> Option<Option<Placement>>;

    /// Whether `placement` fits and has not been given up.
    fn is_open(&self, partial: &Partial, cursor: Self::Cursor, placement: Placement) -> bool;

    /// The ways to add the last two frames, if there is a quicker way to count them than to place them.
    fn count_last_two(&self, _partial: &Partial, _cursor: Self::Cursor) -> Option<u64> {
        None
    }
}

pub(super) struct Search<'a> {
    pub puzzle: &'a Puzzle,
    pub control: &'a Control,
    pub progress: &'a Progress,
}

impl Search<'_> {
    /// The number of solutions, or some number above `limit` if there are more than that.
    pub fn count(&self, threads: usize, limit: u64) -> Result<u64, Fault> {
        self.progress.begin("structures", None);
        let (shared, neighbours) = (self.shared(limit), Neighbours::of(self.puzzle));
        let walk = || self.walk(&shared, neighbours.as_ref(), Goal::Count);
        std::thread::scope(|scope| {
            for _ in 1..if self.puzzle.frames > 2 { threads } else { 1 } {
                // The others take the share of a thread that cannot start.
                _ = std::thread::Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, walk);
            }
            walk();
        });
        self.control.check()?;
        Ok(shared.found.load(Relaxed))
    }

    /// The first `count` solutions that one thread comes to, in canonical order.
    pub fn list(&self, count: u64) -> Result<Vec<Structure>, Fault> {
        let Some(limit) = count.checked_sub(1) else {
            return Ok(Vec::new());
        };
        self.progress.begin("structures", Some(count));
        let mut solutions = self.walk(
            &self.shared(limit),
            Neighbours::of(self.puzzle).as_ref(),
            Goal::List,
        );
        self.control.check()?;
        let key = |brick: &Brick| {
            (
                brick.at.to_array(),
                brick.size.to_array(),
                brick.color.0.map(f32::to_bits),
            )
        };
        solutions
            .iter_mut()
            .for_each(|solution| solution.bricks.sort_by_key(key));
        solutions.sort_by(|a, b| a.bricks.iter().map(key).cmp(b.bricks.iter().map(key)));
        Ok(solutions)
    }

    fn shared(&self, limit: u64) -> Shared<'_> {
        Shared {
            search: self,
            limit,
            found: AtomicU64::new(0),
            claims: AtomicU64::new(0),
        }
    }

    fn walk(
        &self,
        shared: &Shared<'_>,
        neighbours: Option<&Neighbours>,
        goal: Goal,
    ) -> Vec<Structure> {
        match neighbours {
            Some(neighbours) => Walk::run(shared, Grid::new(self.puzzle, neighbours), goal),
            None => Walk::run(shared, Boxes(self.puzzle), goal),
        }
    }
}
