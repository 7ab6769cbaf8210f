//! Boxes that do not overlap: the insides of a frame or a structure.

use std::collections::BTreeSet;

use glam::I64Vec3;
use hashbrown::HashMap;
use polyvm_vm::{Control, Fault};

use super::contact::{Direction, Port, Region, rank};
use super::{Brick, Structure};

/// The side of a cell of the index, in blocks.
const CELL: i64 = 4;

/// A box that reaches into more cells is not indexed.
const MAX_CELLS: i64 = 64;

/// So few boxes are quicker to go through than to index.
const FEW: usize = 8;

#[derive(Clone, Debug, Default)]
pub(super) struct Pile {
    /// Each with the identity of the frame that it is a copy of.
    copies: Vec<(u64, Brick)>,
    bounds: Region,
    cells: HashMap<I64Vec3, Vec<usize>>,
    unindexed: Vec<usize>,
    /// By direction.
    outsides: [Outside; 6],
}

/// The boxes that may have room against one side. It spares each `Join` a walk over all that are covered.
#[derive(Clone, Debug, Default)]
struct Outside {
    /// The rank of the first block of a box's layer on that side, and the box.
    boxes: BTreeSet<([i64; 3], usize)>,
    /// How many of the pile's boxes have been considered.
    seen: usize,
}

/// The rank of a block of the pile, and the corner of a new box against it.
type Fit = ([i64; 3], I64Vec3);

fn cells_of(region: Region) -> Region {
    let cell = I64Vec3::splat(CELL);
    Region {
        low: region.low.div_euclid(cell),
        high: (region.high - 1).div_euclid(cell) + 1,
    }
}

impl FromIterator<(u64, Brick)> for Pile {
    fn from_iter<Copies: IntoIterator<Item = (u64, Brick)>>(copies: Copies) -> Self {
        let mut pile = Self::default();
        for (frame, brick) in copies {
            pile.push(frame, brick);
        }
        pile
    }
}

impl Pile {
    pub fn push(&mut self, frame: u64, brick: Brick) {
        let (index, region) = (self.copies.len(), Region::from(&brick));
        self.bounds = if index == 0 {
            region
        } else {
            self.bounds.around(region)
        };
        if index < FEW || cells_of(region).volume() > MAX_CELLS {
            self.unindexed.push(index);
        } else {
            cells_of(region)
                .blocks()
                .for_each(|cell| self.cells.entry(cell).or_default().push(index));
        }
        self.copies.push((frame, brick));
    }

    pub fn remove(&mut self, index: usize) {
        let region = self.region(index);
        self.copies.remove(index);
        if index < self.copies.len() {
            // The later boxes have new numbers.
            *self = std::mem::take(&mut self.copies).into_iter().collect();
            return;
        }
        if self.unindexed.pop_if(|last| *last == index).is_none() {
            for cell in cells_of(region).blocks() {
                self.cells.entry(cell).or_default().pop();
            }
        }
        self.bounds = self.regions().reduce(Region::around).unwrap_or_default();
        self.outsides = Default::default();
    }

    pub fn copies(&self) -> &[(u64, Brick)] {
        &self.copies
    }

    pub fn regions(&self) -> impl Iterator<Item = Region> {
        self.copies.iter().map(|(_, brick)| brick.into())
    }

    pub fn bounds(&self) -> Region {
        self.bounds
    }

    pub fn volume(&self) -> i64 {
        self.regions().map(Region::volume).sum()
    }

    pub fn snapshot(&self) -> Structure {
        Structure::new(self.copies.iter().map(|&(_, brick)| brick).collect())
    }

    fn region(&self, index: usize) -> Region {
        Region::from(&self.copies[index].1)
    }

    /// The boxes that reach into `region`, in order.
    pub fn within(&self, region: Region) -> Vec<usize> {
        let (cells, reaches) = (cells_of(region), |index: &usize| {
            self.region(*index).overlaps(region)
        });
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

    pub fn is_free(&self, region: Region) -> bool {
        self.within(region).is_empty()
    }

    pub fn latest(&self, frame: u64) -> Option<usize> {
        self.copies
            .iter()
            .rposition(|&(original, _)| original == frame)
    }

    /// Whether the two have the same blocks, up to translation.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        let is_covered = |region: Region| {
            let region = region.moved(self.bounds.low - other.bounds.low);
            let common = self
                .within(region)
                .into_iter()
                .map(|index| self.region(index).common(region).volume());
            common.sum::<i64>() == region.volume()
        };
        self.volume() == other.volume() && other.regions().all(is_covered)
    }

    /// The boxes that share a face with this one.
    fn neighbours(&self, index: usize) -> Vec<usize> {
        let region = self.region(index);
        let mut near = self.within(region.grown());
        near.retain(|&other| region.side_touching(self.region(other)).is_some());
        near
    }

    /// Whether a pile that is connected stays so without this box.
    pub fn is_connected_without(&self, gone: usize) -> bool {
        let [first, _, ..] = self.neighbours(gone)[..] else {
            return true;
        };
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

    /// Refuses a port whose block is not there or whose face is covered. The script numbers blocks from `first`.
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
                "there is no block {x},{y},{z} in this {extent} shape; blocks are numbered from {first}"
            )
            .into());
        }
        match port
            .face
            .filter(|face| !self.is_free(region.moved(face.step())))
        {
            Some(face) => Err(format!(
                "the {} face of block {x},{y},{z} is covered by another block",
                face.name()
            )
            .into()),
            None => Ok(()),
        }
    }

    /// The first corner for a box of `size` at which its port meets this pile's and nothing overlaps.
    pub fn first_fit(
        &mut self,
        port: Port,
        size: I64Vec3,
        other: Port,
        control: &Control,
    ) -> Result<Option<I64Vec3>, Fault> {
        let frame = Region::new(I64Vec3::ZERO, size);
        for side in port.sides(other) {
            let anchors = frame.layer(side.opposite()).common(other.within(frame));
            let mut search = Search {
                side,
                frame,
                anchors,
                control,
                best: None,
            };
            match port.block {
                Some(_) => _ = search.try_layer(self, port.within(self.bounds))?,
                None => self.search_outside(&mut search)?,
            }
            if let Some((_, at)) = search.best {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }

    fn search_outside(&mut self, search: &mut Search<'_>) -> Result<(), Fault> {
        let side = search.side;
        let mut outside = std::mem::take(&mut self.outsides[side as usize]);
        for index in outside.seen..self.copies.len() {
            outside
                .boxes
                .insert((rank(self.region(index).layer(side).low), index));
        }
        outside.seen = self.copies.len();
        let mut covered = Vec::new();
        for &(first, index) in &outside.boxes {
            if search.is_past(first) {
                break;
            }
            if !search.try_layer(self, self.region(index).layer(side))? {
                covered.push((first, index));
            }
        }
        for entry in &covered {
            outside.boxes.remove(entry);
        }
        self.outsides[side as usize] = outside;
        Ok(())
    }
}

/// A search for the first place for a box against one side of a pile.
struct Search<'a> {
    side: Direction,
    /// The box, with its corner at the origin.
    frame: Region,
    /// Its blocks that may meet the pile.
    anchors: Region,
    control: &'a Control,
    best: Option<Fit>,
}

impl Search<'_> {
    fn is_past(&self, rank: [i64; 3]) -> bool {
        self.best.is_some_and(|(first, _)| first < rank)
    }

    /// Tries the blocks of `layer` in order. Returns false if every one of them is covered.
    fn try_layer(&mut self, pile: &Pile, layer: Region) -> Result<bool, Fault> {
        let mut has_room = false;
        for block in layer.blocks() {
            if self.is_past(rank(block)) {
                return Ok(true);
            }
            self.control.check()?;
            let target = block + self.side.step();
            if pile.is_free(Region::block(target)) {
                has_room = true;
                let mut corners = self.anchors.blocks().map(|anchor| target - anchor);
                if let Some(at) = corners.find(|&at| pile.is_free(self.frame.moved(at))) {
                    self.best = Some((rank(block), at));
                }
            }
        }
        Ok(has_room)
    }
}
