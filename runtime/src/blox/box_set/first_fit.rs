//! Finds where `Join` puts a frame when its ports leave a choice.
//!
//! The language takes the first position that fits: by the face of the structure, then by the
//! structure's block, and then by the frame's block. So the search is a k-way merge of *cursors*,
//! each of which runs through the blocks of one face of one box.
//!
//! Joining only ever takes room away, so a block that has failed need not be tried again. A
//! [`Surface`] drops the blocks that are covered, and a [`Progress`] those that are too cramped for
//! one kind of frame. Removing a box gives them new cursors for the blocks around it.

use std::collections::BTreeSet;
use std::ops::{Bound, ControlFlow};

use glam::I64Vec3;
use polyvm_vm::{Control, Fault};

use super::BoxSet;
use crate::blox::contact::{BlockRegion, Direction, Port, rank};

/// How many kinds of frame a surface keeps a [`Progress`] for. Each one slows every `Join` a
/// little.
const MAX_REMEMBERED_FRAMES: usize = 1_024;

/// A place in a rectangle of blocks, on one face of a box. Cursors sort in the order of the search.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cursor {
    /// The [`rank`] of the next block to try.
    rank: [i64; 3],
    /// The number of the box.
    number: usize,
    /// The corners of the rectangle.
    corners: [[i64; 3]; 2],
}

impl Cursor {
    /// A cursor at the first of `blocks`, if there are any.
    fn new(number: usize, blocks: BlockRegion) -> Option<Self> {
        (blocks.volume() > 0).then(|| Self {
            rank: rank(blocks.low),
            number,
            corners: [blocks.low, blocks.high].map(|corner| corner.to_array()),
        })
    }

    fn block(self) -> I64Vec3 {
        let [z, y, x] = self.rank;
        I64Vec3::new(x, y, z)
    }

    /// The cursor past its block, and past those after it that lie in `skipped` as well.
    fn skipping(self, skipped: BlockRegion) -> Option<Self> {
        let [low, high] = self.corners.map(I64Vec3::from);
        let next = BlockRegion { low, high }.next_outside(self.block(), skipped)?;
        let rank = rank(next);
        Some(Self { rank, ..self })
    }
}

/// A frame that is to be joined to one side of a structure.
#[derive(Clone, Copy, PartialEq)]
struct Piece {
    side: Direction,
    size: I64Vec3,
    /// Its blocks that may meet the structure, when its corner is at the origin.
    anchors: BlockRegion,
}

/// How far the search for one piece has come.
struct Progress {
    piece: Piece,
    /// The last of the surface's cursors that the search has taken up.
    reached: Option<Cursor>,
    /// The cursors that it has taken up and not finished.
    pending: BTreeSet<Cursor>,
    /// How many uncovered blocks have failed, which is the work that it saves the next search.
    failures: usize,
}

/// The blocks that may still be uncovered on one side of a set.
pub(super) struct Surface {
    side: Direction,
    cursors: BTreeSet<Cursor>,
    /// The boxes from this number on were joined after the last search, and have yet to be added.
    seen: usize,
    /// The searches that are worth resuming, the most recent last.
    searches: Vec<Progress>,
}

impl Progress {
    /// Whether resuming the search is less work than starting it again.
    fn is_worth_keeping(&self) -> bool {
        self.pending.len() <= self.failures
    }

    /// Adds the blocks where the piece may have failed only because of the box that was at `gap`.
    /// Returns whether the search is still worth keeping.
    fn reopen(&mut self, boxes: &BoxSet, gap: BlockRegion) -> bool {
        let Piece { side, size, .. } = self.piece;
        let near = BlockRegion {
            low: gap.low - size,
            high: gap.high + size,
        };
        let mut budget = self.failures;
        let gave_up = boxes.search(near, |number, place| {
            self.pending
                .extend(Cursor::new(number, place.layer(side).common(near)));
            budget -= 1;
            if budget == 0 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        gave_up.is_none() && self.is_worth_keeping()
    }
}

impl Surface {
    fn new(side: Direction) -> Self {
        Self {
            side,
            cursors: BTreeSet::new(),
            seen: 0,
            searches: Vec::new(),
        }
    }

    /// Adds the part of the box `number` that lies in `blocks`.
    fn add(&mut self, number: usize, blocks: BlockRegion) {
        let Some(cursor) = Cursor::new(number, blocks) else {
            return;
        };
        self.cursors.insert(cursor);
        self.searches.retain_mut(|search| {
            if Some(cursor) <= search.reached {
                search.pending.insert(cursor);
            }
            search.is_worth_keeping()
        });
    }

    /// The first corner at which `piece` fits against this surface of `boxes`.
    fn first_fit(
        &mut self,
        boxes: &BoxSet,
        piece: Piece,
        control: &Control,
    ) -> Result<Option<I64Vec3>, Fault> {
        for number in self.seen..boxes.copies.len() {
            if let Some(region) = boxes.region(number) {
                self.add(number, region.layer(self.side));
            }
        }
        self.seen = boxes.copies.len();

        let earlier = self.searches.iter().position(|known| known.piece == piece);
        let mut search = match earlier {
            Some(position) => self.searches.remove(position),
            None => Progress {
                piece,
                reached: None,
                pending: BTreeSet::new(),
                failures: 0,
            },
        };
        let fit = self.resume(boxes, &mut search, control)?;

        if search.failures > 0 {
            if self.searches.len() == MAX_REMEMBERED_FRAMES {
                self.searches.remove(0);
            }
            self.searches.push(search);
        }
        Ok(fit)
    }

    /// Goes on with `search` until a block fits, and leaves it at that block.
    fn resume(
        &mut self,
        boxes: &BoxSet,
        search: &mut Progress,
        control: &Control,
    ) -> Result<Option<I64Vec3>, Fault> {
        loop {
            control.check()?;
            let after = search.reached.map_or(Bound::Unbounded, Bound::Excluded);
            let fresh = self.cursors.range((after, Bound::Unbounded)).next();
            let pending = search.pending.first().copied();

            if let Some(&cursor) = fresh
                && pending.is_none_or(|pending| cursor <= pending)
            {
                // No piece has a use for covered blocks, so the surface's own cursor skips them.
                let uncovered = boxes.first_uncovered(cursor, self.side);
                if uncovered == Some(cursor) {
                    search.pending.insert(cursor);
                    search.reached = Some(cursor);
                } else {
                    self.cursors.remove(&cursor);
                    self.cursors.extend(uncovered);
                }
                continue;
            }

            let Some(cursor) = pending else {
                return Ok(None);
            };
            let mut next = boxes.first_uncovered(cursor, self.side);
            if next == Some(cursor) {
                if let Some(corner) = boxes.fit_against(cursor.block(), search.piece) {
                    return Ok(Some(corner));
                }
                search.failures += 1;
                next = cursor.skipping(BlockRegion::block(cursor.block()));
            }
            search.pending.pop_first();
            search.pending.extend(next);
        }
    }
}

impl BoxSet {
    /// The first corner for a box of `size` at which its port `other` meets `port`, and nothing
    /// overlaps.
    pub fn first_fit(
        &mut self,
        port: Port,
        size: I64Vec3,
        other: Port,
        control: &Control,
    ) -> Result<Option<I64Vec3>, Fault> {
        let frame = BlockRegion::new(I64Vec3::ZERO, size);
        for side in port.sides(other) {
            let anchors = frame.layer(side.opposite()).common(other.within(frame));
            if anchors.volume() == 0 {
                continue;
            }
            let piece = Piece {
                side,
                size,
                anchors,
            };
            let fit = if port.block.is_some() {
                self.fit_against(port.within(self.bounds).low, piece)
            } else {
                let mut surface = self.take_surface(side);
                let fit = surface.first_fit(self, piece, control)?;
                self.surfaces.push(surface);
                fit
            };
            if fit.is_some() {
                return Ok(fit);
            }
        }
        Ok(None)
    }

    fn take_surface(&mut self, side: Direction) -> Surface {
        let known = self.surfaces.iter().position(|known| known.side == side);
        known.map_or_else(|| Surface::new(side), |at| self.surfaces.swap_remove(at))
    }

    /// Tells the surfaces that the box at `gap` has been removed.
    pub(super) fn uncover(&mut self, gap: BlockRegion) {
        let mut surfaces = std::mem::take(&mut self.surfaces);
        for surface in &mut surfaces {
            let behind = gap
                .layer(surface.side.opposite())
                .moved(-surface.side.step());
            for (number, place) in self.within(behind) {
                surface.add(number, place.common(behind));
            }
            surface
                .searches
                .retain_mut(|search| search.reopen(self, gap));
        }
        self.surfaces = surfaces;
    }

    /// Moves `cursor` on to the first block that nothing covers on `side`, if there is one.
    fn first_uncovered(&self, mut cursor: Cursor, side: Direction) -> Option<Cursor> {
        self.get(cursor.number)?;
        while let Some(cover) = self.obstacle(BlockRegion::block(cursor.block() + side.step())) {
            cursor = cursor.skipping(cover.moved(-side.step()))?;
        }
        Some(cursor)
    }

    /// The first corner at which `piece` lies against `block` and overlaps nothing.
    fn fit_against(&self, block: I64Vec3, piece: Piece) -> Option<I64Vec3> {
        let target = block + piece.side.step();
        let mut anchor = piece.anchors.low;
        while let Some(obstacle) = self.obstacle(BlockRegion::new(target - anchor, piece.size)) {
            // Every anchor that puts the corner in this region fails in the same way.
            let corners = obstacle.corners_within(piece.size);
            let blocked = BlockRegion::new(target - corners.high + 1, corners.size());
            anchor = piece.anchors.next_outside(anchor, blocked)?;
        }
        Some(target - anchor)
    }
}
