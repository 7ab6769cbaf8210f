//! A set of boxes that do not overlap, which is what a frame or a structure consists of.
//!
//! A script can join many thousands of frames, of any sizes, and each `Join` and `Detach` asks what
//! lies in some region. So a set that is searched often gets an R*-tree, and the work of one step
//! depends on its neighbourhood, not on the whole set.

mod connectivity;
mod first_fit;
mod index;
#[cfg(test)]
mod tests;

use std::cell::{Cell, OnceCell};
use std::ops::ControlFlow;

use polyvm_vm::Fault;

use self::first_fit::Surface;
use self::index::BoxIndex;
use super::contact::{BlockRegion, Port};
use super::{Cuboid, Structure};

/// A set this small is never indexed, since so few boxes are quicker to test than to look up.
const MAX_UNINDEXED_BOXES: usize = 16;

/// Building an index takes about as long as this many scans, so a set is scanned until then.
const SCANS_PER_INDEX: u32 = 32;

/// The identity of a frame, and a box that is a copy of it.
pub(super) type FrameCopy = (u64, Cuboid);

/// The boxes of one frame or structure. Each has a number, which lasts until a removal closes the
/// gaps.
#[derive(Default)]
pub(super) struct BoxSet {
    /// The boxes by number, which is the order of joining. A removed box leaves a gap.
    copies: Vec<Option<FrameCopy>>,
    /// The number of boxes, without the gaps.
    len: usize,
    /// The number of blocks.
    volume: i64,
    /// The bounding box of them all.
    bounds: BlockRegion,
    index: OnceCell<Box<BoxIndex>>,
    /// How often the boxes have been scanned for want of an index.
    scans: Cell<u32>,
    /// From this number on, each box was joined to those before it as they are now.
    removable_from: usize,
    /// What [`Self::first_fit`] has learnt about each side that it has searched.
    surfaces: Vec<Surface>,
}

impl FromIterator<FrameCopy> for BoxSet {
    fn from_iter<Copies: IntoIterator<Item = FrameCopy>>(copies: Copies) -> Self {
        let mut boxes = Self::default();
        let copies = copies.into_iter();
        boxes.copies.reserve_exact(copies.size_hint().0);
        for (frame, cuboid) in copies {
            boxes.push(frame, cuboid);
        }
        boxes.removable_from = boxes.len;
        boxes
    }
}

/// The REPL keeps copies for `:undo`, and few are ever searched, so a copy has only the boxes. They
/// keep their numbers.
impl Clone for BoxSet {
    fn clone(&self) -> Self {
        Self {
            copies: self.copies.clone(),
            index: OnceCell::new(),
            scans: Cell::new(0),
            surfaces: Vec::new(),
            ..*self
        }
    }
}

impl BoxSet {
    /// Adds a copy of the frame with the identity `frame`. It must touch the set and not overlap
    /// it.
    pub fn push(&mut self, frame: u64, cuboid: Cuboid) {
        self.copies.push(None);
        self.fill(self.copies.len() - 1, (frame, cuboid));
    }

    /// The number that the next box will get.
    pub fn next_number(&self) -> usize {
        self.copies.len()
    }

    /// Puts the latest copy of a frame in a gap.
    fn fill(&mut self, number: usize, (frame, cuboid): FrameCopy) {
        let region = BlockRegion::from(&cuboid);
        self.bounds = if self.is_empty() {
            region
        } else {
            self.bounds.around(region)
        };
        if let Some(index) = self.index.get_mut() {
            index.insert(number, frame, region);
        }
        self.copies[number] = Some((frame, cuboid));
        self.len += 1;
        self.volume += region.volume();
    }

    /// Undoes the last removal, which must not have renumbered the boxes.
    pub fn put_back(&mut self, number: usize, copy: FrameCopy) {
        self.fill(number, copy);
        self.removable_from = self.copies.len();
        // The surfaces only look out for boxes with new numbers.
        self.surfaces.clear();
    }

    /// Adds many boxes. If they outnumber the old ones, a new index is cheaper than an updated one.
    pub fn extend(&mut self, copies: Vec<FrameCopy>) {
        if copies.len() >= self.len {
            self.index.take();
            self.scans.set(0);
        }
        for (frame, cuboid) in copies {
            self.push(frame, cuboid);
        }
        self.removable_from = self.copies.len();
    }

    /// Whether the next [`Self::remove`] will close the gaps. That is paid for by the removals that
    /// made them.
    pub fn renumbers_on_removal(&self) -> bool {
        self.copies.len() + 2 > 2 * self.len
    }

    /// Removes a box that is the latest copy of its frame.
    pub fn remove(&mut self, number: usize) {
        if self.renumbers_on_removal() {
            self.copies[number] = None;
            *self = self.copies().collect();
        } else {
            self.take(number);
        }
    }

    /// The same, but the other boxes always keep their numbers.
    pub fn take(&mut self, number: usize) {
        if !self.is_on_top(number) {
            self.removable_from = self.copies.len();
        }
        let (frame, cuboid) = self.copies[number].take().expect("the box is in the set");
        let region = BlockRegion::from(&cuboid);
        self.len -= 1;
        self.volume -= region.volume();
        if self.is_empty() {
            self.index.take();
        }

        if let Some(index) = self.index.get_mut() {
            index.remove(number, frame, region);
        }
        self.bounds = match self.index() {
            Some(index) => index.bounds(),
            None => self
                .regions()
                .reduce(BlockRegion::around)
                .unwrap_or_default(),
        };
        self.uncover(region);
    }

    /// The index, unless it is not worth having yet. The caller is then taken to scan the boxes.
    fn index(&self) -> Option<&BoxIndex> {
        if self.index.get().is_none() {
            self.scans.set(self.scans.get().saturating_add(1));
            if self.len <= MAX_UNINDEXED_BOXES || self.scans.get() <= SCANS_PER_INDEX {
                return None;
            }
        }
        let build = || Box::new(BoxIndex::new(self.numbered()));
        Some(self.index.get_or_init(build))
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The box with this number, unless it has been removed.
    pub fn get(&self, number: usize) -> Option<FrameCopy> {
        #[cfg(test)]
        tests::count_box();
        self.copies[number]
    }

    fn region(&self, number: usize) -> Option<BlockRegion> {
        self.get(number).map(|(_, cuboid)| (&cuboid).into())
    }

    fn numbered(&self) -> impl DoubleEndedIterator<Item = (usize, FrameCopy)> {
        (0..self.copies.len()).filter_map(|number| Some((number, self.get(number)?)))
    }

    /// The boxes in the order of joining.
    pub fn copies(&self) -> impl Iterator<Item = FrameCopy> {
        self.numbered().map(|(_, copy)| copy)
    }

    pub fn regions(&self) -> impl Iterator<Item = BlockRegion> {
        self.copies().map(|(_, cuboid)| (&cuboid).into())
    }

    pub fn bounds(&self) -> BlockRegion {
        self.bounds
    }

    /// The number of blocks.
    pub fn volume(&self) -> i64 {
        self.volume
    }

    /// The boxes as they are now, for the scene.
    pub fn snapshot(&self) -> Structure {
        Structure::new(self.copies().map(|(_, cuboid)| cuboid).collect())
    }

    /// Calls `visit` with the number and the place of each box that reaches into `region`, in no
    /// particular order, until it breaks.
    fn search<T>(
        &self,
        region: BlockRegion,
        mut visit: impl FnMut(usize, BlockRegion) -> ControlFlow<T>,
    ) -> Option<T> {
        if !region.overlaps(self.bounds) {
            return None;
        }
        let test = |number| match self.region(number) {
            Some(place) if place.overlaps(region) => visit(number, place),
            _ => ControlFlow::Continue(()),
        };
        match self.index() {
            Some(index) => index.search(region, test).break_value(),
            None => (0..self.copies.len()).try_for_each(test).break_value(),
        }
    }

    /// The number and the place of each box that reaches into `region`, in no particular order.
    pub fn within(&self, region: BlockRegion) -> Vec<(usize, BlockRegion)> {
        let mut found = Vec::new();
        self.search::<()>(region, |number, place| {
            found.push((number, place));
            ControlFlow::Continue(())
        });
        found
    }

    /// The place of some box that reaches into `region`.
    fn obstacle(&self, region: BlockRegion) -> Option<BlockRegion> {
        self.search(region, |_, place| ControlFlow::Break(place))
    }

    /// Whether no box reaches into `region`.
    pub fn is_free(&self, region: BlockRegion) -> bool {
        self.obstacle(region).is_none()
    }

    /// The number and the place of the newest copy of the frame with the identity `frame`.
    pub fn latest(&self, frame: u64) -> Option<(usize, BlockRegion)> {
        let number = match self.index() {
            Some(index) => index.latest(frame)?,
            None => self.numbered().rfind(|(_, copy)| copy.0 == frame)?.0,
        };
        Some((number, self.region(number)?))
    }

    /// Whether the two have the same blocks, up to translation.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        let is_covered = |region: BlockRegion| {
            let region = region.moved(self.bounds.low - other.bounds.low);
            let common = self.within(region).into_iter();
            let volumes = common.map(|(_, place)| place.common(region).volume());
            volumes.sum::<i64>() == region.volume()
        };
        // With equal volumes, it is enough that one covers the other.
        self.volume == other.volume
            && self.bounds.size() == other.bounds.size()
            && other.regions().all(is_covered)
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
