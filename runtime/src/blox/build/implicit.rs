//! The untried set for frames of any size.
//!
//! A frame of 1000 blocks a side has millions of neighbouring placements, too many to store. So the
//! queue is never built: a cursor counts through its entries, and box arithmetic finds each one.

use glam::I64Vec3;

use super::problem::{BuildProblem, Placement};
use super::{NextPlacement, PartialSolution, UntriedSet};
use crate::blox::Direction;
use crate::blox::contact::{BlockRegion, rank};

/// A queue with no state of its own. It follows from the frames that are placed.
pub(super) struct ImplicitUntriedSet<'a> {
    problem: &'a BuildProblem,
}

/// An entry of the queue. The order of the fields is the order of the entries.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ImplicitCursor {
    /// The placed frame that the entry touches. If it touches several, it belongs to the first.
    frame: usize,
    orientation: usize,
    /// The side of that frame, as an index into [`Direction::ALL`].
    side: usize,
    /// Which of the positions against that side.
    index: i64,
}

impl<'a> ImplicitUntriedSet<'a> {
    pub fn new(problem: &'a BuildProblem) -> Self {
        Self { problem }
    }

    /// The minimum corners of the entries that share the frame, orientation and side of `cursor`.
    fn corners(&self, partial: &PartialSolution, cursor: ImplicitCursor) -> BlockRegion {
        let frame = self.problem.region(partial.placed[cursor.frame]);
        let size = self.problem.orientations[cursor.orientation].size;
        frame.corners_against(Direction::ALL[cursor.side], size)
    }

    /// Whether `placement` neither comes before the root nor conflicts with a placed frame.
    fn fits(&self, partial: &PartialSolution, placement: Placement) -> bool {
        let is_before_root = self.problem.class_of(placement) == self.problem.root
            && rank(placement.at) < rank(I64Vec3::ZERO);
        let conflicts = |&other: &Placement| self.problem.conflicts(placement, other);
        !is_before_root && !partial.placed.iter().rev().any(conflicts)
    }

    /// The index of the first of `frames` that `placement` touches, and the side that it touches.
    fn first_contact(
        &self,
        frames: &[Placement],
        placement: Placement,
    ) -> Option<(usize, Direction)> {
        let region = self.problem.region(placement);
        for (index, &frame) in frames.iter().enumerate() {
            if let Some(side) = self.problem.region(frame).side_touching(region) {
                return Some((index, side));
            }
        }
        None
    }
}

impl UntriedSet for ImplicitUntriedSet<'_> {
    type Cursor = ImplicitCursor;

    fn next(&self, partial: &PartialSolution, cursor: &mut ImplicitCursor) -> NextPlacement {
        let ImplicitCursor {
            frame,
            orientation,
            side,
            index,
        } = *cursor;
        if frame >= partial.placed.len() {
            return NextPlacement::Exhausted;
        }
        let corners = self.corners(partial, *cursor);
        let is_left = partial.left[self.problem.orientations[orientation].class] > 0;

        // Advance like an odometer, but skip whole orientations whose class is used up.
        *cursor = if is_left && index + 1 < corners.volume() {
            ImplicitCursor {
                index: index + 1,
                ..*cursor
            }
        } else if is_left && side + 1 < Direction::ALL.len() {
            ImplicitCursor {
                side: side + 1,
                index: 0,
                ..*cursor
            }
        } else if orientation + 1 < self.problem.orientations.len() {
            ImplicitCursor {
                frame,
                orientation: orientation + 1,
                side: 0,
                index: 0,
            }
        } else {
            ImplicitCursor {
                frame: frame + 1,
                ..ImplicitCursor::default()
            }
        };

        let placement = Placement {
            orientation,
            at: corners.nth(index),
        };
        // A placement that also touches an earlier frame has had its turn with that one.
        let is_new = || {
            self.first_contact(&partial.placed[..frame], placement)
                .is_none()
        };
        if is_left && self.fits(partial, placement) && is_new() {
            NextPlacement::Fits(placement)
        } else {
            NextPlacement::Skipped
        }
    }

    fn is_open(
        &self,
        partial: &PartialSolution,
        cursor: ImplicitCursor,
        placement: Placement,
    ) -> bool {
        if !self.fits(partial, placement) {
            return false;
        }
        let Some((frame, side)) = self.first_contact(&partial.placed, placement) else {
            return false;
        };

        let mut entry = ImplicitCursor {
            frame,
            orientation: placement.orientation,
            side: side as usize,
            index: 0,
        };
        entry.index = self.corners(partial, entry).index_of(placement.at);
        entry >= cursor
    }
}
