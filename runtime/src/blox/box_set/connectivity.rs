//! Whether a set of boxes holds together without one of them.
//!
//! The rest is connected if the box's neighbours can still reach each other. A flood fill starts
//! from each of them, and fills that meet are merged. In a wall or a floor they meet within a few
//! steps, however large it is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::Vec3Swizzles;
use hashbrown::HashMap;
use polyvm_vm::{Control, Fault};

use super::BoxSet;
use crate::blox::contact::BlockRegion;

/// Half the surface of a box, which bounds how many neighbours it has.
fn area(region: BlockRegion) -> i64 {
    region.size().dot(region.size().yzx())
}

/// The fill that `fill` has been merged into. This is the "find" of union-find, with path halving.
fn merged_into(parents: &mut [usize], mut fill: usize) -> usize {
    while parents[fill] != fill {
        parents[fill] = parents[parents[fill]];
        fill = parents[fill];
    }
    fill
}

impl BoxSet {
    /// The boxes that share a face with the one at `region`.
    pub(super) fn neighbours(&self, region: BlockRegion) -> Vec<(usize, BlockRegion)> {
        let mut near = self.within(region.grown());
        near.retain(|&(_, other)| region.side_touching(other).is_some());
        near
    }

    /// Whether the set was connected before this box was joined, and nothing has been built on it.
    pub(super) fn is_on_top(&self, number: usize) -> bool {
        let is_older = |&(other, _): &(usize, BlockRegion)| other < number;
        number >= self.removable_from
            && self
                .region(number)
                .is_some_and(|region| self.neighbours(region).iter().all(is_older))
    }

    /// Whether the set, which is connected, stays so without the box `gone`.
    pub fn is_connected_without(&self, gone: usize, control: &Control) -> Result<bool, Fault> {
        let Some(region) = self.region(gone).filter(|_| !self.is_on_top(gone)) else {
            return Ok(true);
        };

        // Large boxes wait longest, since a base plate may have all the others for neighbours.
        let mut pending = BinaryHeap::new();
        let mut fill_of = HashMap::new();
        let mut parents = Vec::new();
        for (number, place) in self.neighbours(region) {
            pending.push(Reverse((area(place), number)));
            fill_of.insert(number, parents.len());
            parents.push(parents.len());
        }

        let mut fills = parents.len();
        while fills > 1 {
            control.check()?;
            let Some(Reverse((cost, number))) = pending.pop() else {
                return Ok(false);
            };
            let fill = merged_into(&mut parents, fill_of[&number]);
            let region = self.region(number).expect("a neighbour is in the set");
            for (next, place) in self.neighbours(region) {
                if let Some(&other) = fill_of.get(&next) {
                    let other = merged_into(&mut parents, other);
                    fills -= usize::from(other != fill);
                    parents[other] = fill;
                } else if next != gone {
                    fill_of.insert(next, fill);
                    pending.push(Reverse((cost + area(place), next)));
                }
            }
        }
        Ok(true)
    }
}
