//! Boxes that do not overlap: the insides of a frame or a structure.

use glam::I64Vec3;
use hashbrown::HashMap;
use polyvm_vm::{Control, Fault};

use super::contact::{Port, Region, rank};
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
}

fn cells_of(region: Region) -> Region {
    let cell = I64Vec3::splat(CELL);
    Region { low: region.low.div_euclid(cell), high: (region.high - 1).div_euclid(cell) + 1 }
}

impl FromIterator<(u64, Brick)> for Pile {
    fn from_iter<Copies: IntoIterator<Item = (u64, Brick)>>(copies: Copies) -> Self {
        let mut pile = Self::default();
        copies.into_iter().for_each(|(frame, brick)| pile.push(frame, brick));
        pile
    }
}

impl Pile {
    pub fn push(&mut self, frame: u64, brick: Brick) {
        let (index, region) = (self.copies.len(), Region::from(&brick));
        let Region { low, high } = if index == 0 { region } else { self.bounds };
        self.bounds = Region { low: low.min(region.low), high: high.max(region.high) };
        if index < FEW || cells_of(region).volume() > MAX_CELLS {
            self.unindexed.push(index);
        } else {
            cells_of(region).blocks().for_each(|cell| self.cells.entry(cell).or_default().push(index));
        }
        self.copies.push((frame, brick));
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
        let (cells, reaches) = (cells_of(region), |index: &usize| self.region(*index).overlaps(region));
        if cells.volume() > self.cells.len() as i64 {
            return (0..self.copies.len()).filter(reaches).collect();
        }
        let indexed = cells.blocks().filter_map(|cell| self.cells.get(&cell)).flatten();
        let mut found: Vec<_> = indexed.chain(&self.unindexed).copied().filter(reaches).collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    pub fn is_free(&self, region: Region) -> bool {
        self.within(region).is_empty()
    }

    pub fn latest(&self, frame: u64) -> Option<usize> {
        self.copies.iter().rposition(|&(original, _)| original == frame)
    }

    /// Whether the two have the same blocks, up to translation.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        let is_covered = |region: Region| {
            let region = region.moved(self.bounds.low - other.bounds.low);
            let common = self.within(region).into_iter().map(|index| self.region(index).common(region).volume());
            common.sum::<i64>() == region.volume()
        };
        self.volume() == other.volume() && other.regions().all(is_covered)
    }

    pub fn is_connected(&self) -> bool {
        let mut is_reached = vec![false; self.copies.len()];
        let mut pending = Vec::from_iter((!self.copies.is_empty()).then_some(0));
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut is_reached[index], true) {
                let region = self.region(index);
                let touches = |&other: &usize| region.side_touching(self.region(other)).is_some();
                pending.extend(self.within(region.grown()).into_iter().filter(touches));
            }
        }
        !is_reached.contains(&false)
    }

    /// Refuses a port whose block is not there or whose face is covered. The script numbers blocks from `first`.
    pub fn check(&self, port: Port, first: i64) -> Result<(), Fault> {
        let Some(block) = port.block else { return Ok(()) };
        let (region, [x, y, z], size) = (port.within(self.bounds), (block + first).to_array(), self.bounds.size());
        if self.is_free(region) {
            let extent = format!("{} x {} x {}", size.x, size.y, size.z);
            return Err(format!(
                "there is no block {x},{y},{z} in this {extent} shape; blocks are numbered from {first}"
            )
            .into());
        }
        match port.face.filter(|face| !self.is_free(region.moved(face.step()))) {
            Some(face) => {
                Err(format!("the {} face of block {x},{y},{z} is covered by another block", face.name()).into())
            }
            None => Ok(()),
        }
    }

    /// The first corner for a box of `size` at which its port meets this pile's and nothing overlaps.
    pub fn first_fit(
        &self,
        port: Port,
        size: I64Vec3,
        other: Port,
        control: &Control,
    ) -> Result<Option<I64Vec3>, Fault> {
        let frame = Region::new(I64Vec3::ZERO, size);
        for side in port.sides(other) {
            let anchors = frame.layer(side.opposite()).common(other.within(frame));
            let mut layers: Vec<_> = match port.block {
                Some(_) => vec![port.within(self.bounds)],
                None => self.regions().map(|region| region.layer(side)).collect(),
            };
            layers.sort_unstable_by_key(|layer| rank(layer.low));
            let mut best: Option<([i64; 3], I64Vec3)> = None;
            for layer in layers {
                for block in layer.blocks() {
                    if best.is_some_and(|(first, _)| first < rank(block)) {
                        break;
                    }
                    control.check()?;
                    let target = block + side.step();
                    if self.is_free(Region::block(target)) {
                        let fit =
                            anchors.blocks().map(|anchor| target - anchor).find(|&at| self.is_free(frame.moved(at)));
                        best = fit.map(|at| (rank(block), at)).or(best);
                    }
                }
            }
            if let Some((_, at)) = best {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }
}
