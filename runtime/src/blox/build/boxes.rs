//! The queue for frames of any size. It stores nothing: a placement's position follows from where it is.

use glam::I64Vec3;

use super::puzzle::{Placement, Puzzle};
use super::{Partial, Space};
use crate::blox::Direction;
use crate::blox::contact::{Region, rank};

pub(super) struct Boxes<'a>(pub &'a Puzzle);

/// A placement joins the queue with the first frame that it touches.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    frame: usize,
    kind: usize,
    side: usize,
    index: i64,
}

impl Boxes<'_> {
    fn corners(
        &self,
        partial: &Partial,
        Position {
            frame, kind, side, ..
        }: Position,
    ) -> Region {
        self.0
            .region(partial.placed[frame])
            .corners_against(Direction::ALL[side], self.0.kinds[kind].size)
    }

    fn fits(&self, partial: &Partial, placement: Placement) -> bool {
        let is_before_root =
            self.0.class_of(placement) == self.0.root && rank(placement.at) < rank(I64Vec3::ZERO);
        !is_before_root
            && !partial
                .placed
                .iter()
                .rev()
                .any(|&other| self.0.clash(placement, other))
    }

    fn first_contact(
        &self,
        frames: &[Placement],
        placement: Placement,
    ) -> Option<(usize, Direction)> {
        let region = self.0.region(placement);
        frames
            .iter()
            .enumerate()
            .find_map(|(index, &frame)| Some((index, self.0.region(frame).side_touching(region)?)))
    }
}

impl Space for Boxes<'_> {
    type Cursor = Position;

    fn next(&self, partial: &Partial, cursor: &mut Position) -> Option<Option<Placement>> {
        let Position {
            frame,
            kind,
            side,
            index,
        } = *cursor;
        partial.placed.get(frame)?;
        let (corners, is_left) = (
            self.corners(partial, *cursor),
            partial.left[self.0.kinds[kind].class] > 0,
        );
        *cursor = if is_left && index + 1 < corners.volume() {
            Position {
                index: index + 1,
                ..*cursor
            }
        } else if is_left && side + 1 < Direction::ALL.len() {
            Position {
                side: side + 1,
                index: 0,
                ..*cursor
            }
        } else if kind + 1 < self.0.kinds.len() {
            Position {
                frame,
                kind: kind + 1,
                side: 0,
                index: 0,
            }
        } else {
            Position {
                frame: frame + 1,
                ..Position::default()
            }
        };
        let placement = Placement {
            kind,
            at: corners.nth(index),
        };
        let is_new = || {
            self.first_contact(&partial.placed[..frame], placement)
                .is_none()
        };
        Some((is_left && self.fits(partial, placement) && is_new()).then_some(placement))
    }

    fn is_open(&self, partial: &Partial, cursor: Position, placement: Placement) -> bool {
        let is_ahead = |(frame, side): (usize, Direction)| {
            let start = Position {
                frame,
                kind: placement.kind,
                side: side as usize,
                index: 0,
            };
            let corners = self.corners(partial, start);
            let (offset, size) = (placement.at - corners.low, corners.size());
            Position {
                index: (offset.z * size.y + offset.y) * size.x + offset.x,
                ..start
            } >= cursor
        };
        self.fits(partial, placement)
            && self
                .first_contact(&partial.placed, placement)
                .is_some_and(is_ahead)
    }
}
