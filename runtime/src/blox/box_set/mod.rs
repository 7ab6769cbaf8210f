//! A set of boxes that do not overlap, which is what a frame or a structure consists of.
//!
//! A script can join many thousands of frames, and each `Join` asks what lies in some region. So
//! the boxes are kept in a spatial hash: a map from each cell of a coarse grid to the boxes in it.

mod first_fit;

use glam::I64Vec3;
use hashbrown::HashMap;
use polyvm_vm::Fault;

use self::first_fit::ExposedBoxes;
use super::contact::{BlockRegion, Port};
use super::{Cuboid, Structure};

/// The side of a cell, in blocks. Most frames are a few blocks long, and so lie in few cells.
const CELL_SIDE: i64 = 4;

/// A box that reaches into more cells is not indexed, so that no one box can fill the map.
const MAX_CELLS_PER_BOX: i64 = 64;

/// The first boxes are not indexed, since so few are quicker to test than to look up.
const UNINDEXED_PREFIX: usize = 8;

/// The boxes of one frame or structure, with an index for finding them by position.
#[derive(Clone, Debug, Default)]
pub(super) struct BoxSet {
    /// The boxes in the order of joining, each with the identity of the frame that it is a copy of.
    copies: Vec<(u64, Cuboid)>,
    /// The bounding box of them all.
    bounds: BlockRegion,
    /// For each cell, the indices of the boxes that reach into it.
    cells: HashMap<I64Vec3, Vec<usize>>,
    /// The boxes that are not in `cells`. Every query tests them all.
    unindexed: Vec<usize>,
    /// A cache for [`Self::first_fit`], indexed by direction.
    exposed: [ExposedBoxes; 6],
}

/// The cells that `region` reaches into.
fn cells_of(region: BlockRegion) -> BlockRegion {
    let cell = I64Vec3::splat(CELL_SIDE);
    BlockRegion {
        low: region.low.div_euclid(cell),
        high: (region.high - 1).div_euclid(cell) + 1,
    }
}

impl FromIterator<(u64, Cuboid)> for BoxSet {
    fn from_iter<Copies: IntoIterator<Item = (u64, Cuboid)>>(copies: Copies) -> Self {
        let mut boxes = Self::default();
        for (frame, cuboid) in copies {
            boxes.push(frame, cuboid);
        }
        boxes
    }
}

impl BoxSet {
    /// Adds a copy of the frame with the identity `frame`. It must not overlap any box.
    pub fn push(&mut self, frame: u64, cuboid: Cuboid) {
        let index = self.copies.len();
        let region = BlockRegion::from(&cuboid);
        self.bounds = if index == 0 {
            region
        } else {
            self.bounds.around(region)
        };
        if index < UNINDEXED_PREFIX || cells_of(region).volume() > MAX_CELLS_PER_BOX {
            self.unindexed.push(index);
        } else {
            for cell in cells_of(region).blocks() {
                self.cells.entry(cell).or_default().push(index);
            }
        }
        self.copies.push((frame, cuboid));
    }

    /// Removes the box at `index`. That is quick only for the newest.
    pub fn remove(&mut self, index: usize) {
        let region = self.region(index);
        self.copies.remove(index);
        if index < self.copies.len() {
            // The later boxes have new numbers.
            *self = std::mem::take(&mut self.copies).into_iter().collect();
            return;
        }

        // The newest box is the last entry of every list that has it.
        if self.unindexed.pop_if(|last| *last == index).is_none() {
            for cell in cells_of(region).blocks() {
                self.cells.entry(cell).or_default().pop();
            }
        }
        self.bounds = self
            .regions()
            .reduce(BlockRegion::around)
            .unwrap_or_default();
        self.exposed = Default::default();
    }

    pub fn copies(&self) -> &[(u64, Cuboid)] {
        &self.copies
    }

    pub fn regions(&self) -> impl Iterator<Item = BlockRegion> {
        self.copies.iter().map(|(_, cuboid)| cuboid.into())
    }

    pub fn bounds(&self) -> BlockRegion {
        self.bounds
    }

    /// The number of blocks.
    pub fn volume(&self) -> i64 {
        self.regions().map(BlockRegion::volume).sum()
    }

    /// The boxes as they are now, for the scene.
    pub fn snapshot(&self) -> Structure {
        Structure::new(self.copies.iter().map(|&(_, cuboid)| cuboid).collect())
    }

    fn region(&self, index: usize) -> BlockRegion {
        BlockRegion::from(&self.copies[index].1)
    }

    /// The indices of the boxes that reach into `region`, in ascending order.
    pub fn within(&self, region: BlockRegion) -> Vec<usize> {
        let cells = cells_of(region);
        let reaches = |index: &usize| self.region(*index).overlaps(region);
        // For a large region, testing every box is quicker than looking up every cell.
        if cells.volume() > self.cells.len() as i64 {
            return (0..self.copies.len()).filter(reaches).collect();
        }

        let indexed = cells
            .blocks()
            .filter_map(|cell| self.cells.get(&cell))
            .flatten();
        let mut found: Vec<_> = indexed
            .chain(&self.unindexed)
            .copied()
            .filter(reaches)
            .collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Whether no box reaches into `region`.
    pub fn is_free(&self, region: BlockRegion) -> bool {
        self.within(region).is_empty()
    }

    /// The index of the newest copy of the frame with the identity `frame`.
    pub fn latest(&self, frame: u64) -> Option<usize> {
        self.copies
            .iter()
            .rposition(|&(original, _)| original == frame)
    }

    /// Whether the two have the same blocks, up to translation.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        let is_covered = |region: BlockRegion| {
            let region = region.moved(self.bounds.low - other.bounds.low);
            let common = self
                .within(region)
                .into_iter()
                .map(|index| self.region(index).common(region).volume());
            common.sum::<i64>() == region.volume()
        };
        // With equal volumes, it is enough that one covers the other.
        self.volume() == other.volume() && other.regions().all(is_covered)
    }

    /// The boxes that share a face with this one.
    fn neighbours(&self, index: usize) -> Vec<usize> {
        let region = self.region(index);
        let mut near = self.within(region.grown());
        near.retain(|&other| region.side_touching(self.region(other)).is_some());
        near
    }

    /// Whether the set, which is connected, stays so without the box at index `gone`.
    pub fn is_connected_without(&self, gone: usize) -> bool {
        // A box with at most one neighbour holds nothing together.
        let [first, _, ..] = self.neighbours(gone)[..] else {
            return true;
        };

        // Flood fill from one neighbour, around the box that is to go.
        let mut is_reached = vec![false; self.copies.len()];
        is_reached[gone] = true;
        let mut pending = vec![first];
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut is_reached[index], true) {
                pending.extend(self.neighbours(index));
            }
        }
        !is_reached.contains(&false)
    }

    /// Refuses a port whose block is not there or whose face is covered. The script numbers blocks
    /// from `first`.
    pub fn check(&self, port: Port, first: i64) -> Result<(), Fault> {
        let Some(block) = port.block else {
            return Ok(());
        };
        let region = port.within(self.bounds);
        let [x, y, z] = (block + first).to_array();
        let size = self.bounds.size();
        if self.is_free(region) {
            let extent = format!("{} x {} x {}", size.x, size.y, size.z);
            return Err(format!(
                "there is no block {x},{y},{z} in this {extent} shape; \
                 blocks are numbered from {first}"
            )
            .into());
        }

        if let Some(face) = port.face
            && !self.is_free(region.moved(face.step()))
        {
            let face = face.name();
            let message =
                format!("the {face} face of block {x},{y},{z} is covered by another block");
            return Err(message.into());
        }
        Ok(())
    }
}
