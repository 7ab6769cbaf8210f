//! Finds where `Join` puts a frame when its ports leave a choice.
//!
//! The language takes the first position that fits: by the face of the structure, then by the
//! structure's block, and then by the frame's block.

use std::collections::BTreeSet;

use glam::I64Vec3;
use polyvm_vm::{Control, Fault};

use super::BoxSet;
use crate::blox::contact::{BlockRegion, Direction, Port, rank};

/// The boxes that may still have room against one side. Without this, every `Join` would go through
/// all the boxes that are already covered.
#[derive(Clone, Debug, Default)]
pub(super) struct ExposedBoxes {
    /// The rank of the first block of a box's layer on that side, and the index of the box.
    boxes: BTreeSet<([i64; 3], usize)>,
    /// The boxes from this index on were joined after the last search, and have yet to be added.
    seen: usize,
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
            let mut search = FitSearch {
                side,
                frame,
                anchors,
                control,
                best: None,
            };
            if port.block.is_some() {
                search.try_layer(self, port.within(self.bounds))?;
            } else {
                self.search_exposed(&mut search)?;
            }
            if let Some((_, at)) = search.best {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }

    /// Tries every box that is exposed on the search's side, and forgets those that prove covered.
    fn search_exposed(&mut self, search: &mut FitSearch<'_>) -> Result<(), Fault> {
        let side = search.side;
        let mut exposed = std::mem::take(&mut self.exposed[side as usize]);
        for index in exposed.seen..self.copies.len() {
            let first = rank(self.region(index).layer(side).low);
            exposed.boxes.insert((first, index));
        }
        exposed.seen = self.copies.len();

        let mut covered = Vec::new();
        for &(first, index) in &exposed.boxes {
            if search.is_past(first) {
                break;
            }
            if !search.try_layer(self, self.region(index).layer(side))? {
                covered.push((first, index));
            }
        }

        for entry in &covered {
            exposed.boxes.remove(entry);
        }
        self.exposed[side as usize] = exposed;
        Ok(())
    }
}

/// A search for the first place for a new box against one side of a structure.
struct FitSearch<'a> {
    side: Direction,
    /// The new box, with its corner at the origin.
    frame: BlockRegion,
    /// Its blocks that may meet the structure.
    anchors: BlockRegion,
    control: &'a Control,
    /// The first fit so far: the rank of the structure's block, and the corner of the new box.
    best: Option<([i64; 3], I64Vec3)>,
}

impl FitSearch<'_> {
    /// Whether a block of this rank comes too late to improve on the best fit.
    fn is_past(&self, rank: [i64; 3]) -> bool {
        self.best.is_some_and(|(first, _)| first < rank)
    }

    /// Tries the blocks of `layer` in order. Returns false if every one of them is covered.
    fn try_layer(&mut self, boxes: &BoxSet, layer: BlockRegion) -> Result<bool, Fault> {
        let mut has_room = false;
        for block in layer.blocks() {
            if self.is_past(rank(block)) {
                return Ok(true);
            }
            self.control.check()?;

            let target = block + self.side.step();
            if boxes.is_free(BlockRegion::block(target)) {
                has_room = true;
                let mut corners = self.anchors.blocks().map(|anchor| target - anchor);
                if let Some(at) = corners.find(|&at| boxes.is_free(self.frame.moved(at))) {
                    self.best = Some((rank(block), at));
                }
            }
        }
        Ok(has_room)
    }
}
