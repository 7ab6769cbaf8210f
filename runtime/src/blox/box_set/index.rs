//! Finds the boxes of a set by their place, and by the frame that they are copies of.

use std::ops::ControlFlow;

use glam::DVec3;
use hashbrown::HashMap;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::FrameCopy;
use crate::blox::contact::BlockRegion;

/// A box and its number. The tree multiplies lengths, which could overflow an integer, and a double
/// holds every coordinate exactly.
type Entry = GeomWithData<Rectangle<[f64; 3]>, usize>;

pub(super) struct BoxIndex {
    tree: RTree<Entry>,
    /// The numbers of the copies of each frame, in ascending order.
    by_frame: HashMap<u64, Vec<usize>>,
}

fn entry(number: usize, region: BlockRegion) -> Entry {
    let [low, high] = [region.low, region.high].map(|corner| corner.as_dvec3().to_array());
    Entry::new(Rectangle::from_corners(low, high), number)
}

impl BoxIndex {
    pub fn new(boxes: impl Iterator<Item = (usize, FrameCopy)>) -> Self {
        let mut entries = Vec::new();
        let mut by_frame = HashMap::<_, Vec<_>>::new();
        for (number, (frame, cuboid)) in boxes {
            entries.push(entry(number, (&cuboid).into()));
            by_frame.entry(frame).or_default().push(number);
        }
        let tree = RTree::bulk_load(entries);
        Self { tree, by_frame }
    }

    pub fn insert(&mut self, number: usize, frame: u64, region: BlockRegion) {
        self.tree.insert(entry(number, region));
        self.by_frame.entry(frame).or_default().push(number);
    }

    /// Removes the latest copy of `frame`.
    pub fn remove(&mut self, number: usize, frame: u64, region: BlockRegion) {
        self.tree.remove(&entry(number, region));
        self.by_frame.entry(frame).or_default().pop();
    }

    pub fn latest(&self, frame: u64) -> Option<usize> {
        self.by_frame.get(&frame)?.last().copied()
    }

    /// The bounding box of all the boxes, of which there must be one.
    pub fn bounds(&self) -> BlockRegion {
        let envelope = self.tree.root().envelope();
        BlockRegion {
            low: DVec3::from(envelope.lower()).as_i64vec3(),
            high: DVec3::from(envelope.upper()).as_i64vec3(),
        }
    }

    /// Calls `visit` with the number of each box that reaches into `region`, until it breaks.
    pub fn search<T>(
        &self,
        region: BlockRegion,
        mut visit: impl FnMut(usize) -> ControlFlow<T>,
    ) -> ControlFlow<T> {
        // To the tree, boxes that only touch intersect. So it is asked about the blocks' centres.
        let low = (region.low.as_dvec3() + 0.5).to_array();
        let high = (region.high.as_dvec3() - 0.5).to_array();
        self.tree
            .locate_in_envelope_intersecting_int(AABB::from_corners(low, high), |entry| {
                visit(entry.data)
            })
    }
}
