//! Sorts a stream of parts into clusters, in memory that does not grow with their number.

use std::hint::black_box;
use std::io;

use hashbrown::HashMap;
use polyvm_runtime::{Part, PartSink};

use super::cluster::{Cluster, MeanColor, stand_in_frame};
use super::element::Element;
use super::grid::{CellSize, Grid};
use super::shape::BatchShape;

/// A script that grows many branches in step visits their clusters in turn, so each visit misses
/// the cache. Parts are therefore taken this many at a time, and their misses overlap.
const CHUNK_LEN: usize = 64;

/// A part of a simplified level, with the shape that it is drawn as.
pub(super) type DrawnPart = (Part, BatchShape);

/// What changes as a cluster grows.
#[derive(Clone, Copy)]
struct ClusterSums {
    count: u64,
    moments: Cluster,
    color: MeanColor,
}

struct PendingPart {
    part: Part,
    element: Element,
    key: u64,
}

pub(super) struct Clusterer {
    grid: Grid,
    size: CellSize,
    pending: Vec<PendingPart>,
    /// The index of each key's cluster. Clusters are numbered as they are first met.
    indices: HashMap<u64, usize>,
    /// By cluster.
    sums: Vec<ClusterSums>,
    /// By cluster. A part that stays alone is drawn as it is.
    first_parts: Vec<DrawnPart>,
    /// The triangles that further clusters may cost. Once it is `None`, parts are ignored.
    budget_left: Option<u64>,
}

impl Clusterer {
    pub fn new(grid: Grid, size: CellSize, budget: u64) -> Self {
        Self {
            grid,
            size,
            pending: Vec::new(),
            indices: HashMap::new(),
            sums: Vec::new(),
            first_parts: Vec::new(),
            budget_left: Some(budget),
        }
    }

    /// One part for each cluster, unless there were too many.
    pub fn finish(mut self) -> Option<Vec<DrawnPart>> {
        self.add_pending();
        self.budget_left?;

        for ((part, shape), sums) in self.first_parts.iter_mut().zip(&self.sums) {
            if sums.count == 1 {
                continue;
            }
            let merged = sums.moments.merged();
            *shape = shape.stand_in();
            *part = Part {
                geometry: merged.shape.geometry().clone(),
                transform: stand_in_frame(&merged),
                color: sums.color.over_layers(merged.layers),
            };
        }
        Some(self.first_parts)
    }

    fn add_pending(&mut self) {
        // These two loops only bring the chunk's clusters into the cache.
        let mut known = [None; CHUNK_LEN];
        for (index, pending) in known.iter_mut().zip(&self.pending) {
            *index = self.indices.get(&pending.key).copied();
        }
        for index in known.into_iter().flatten() {
            black_box(self.sums[index]);
        }

        for PendingPart { part, element, key } in self.pending.drain(..) {
            let index = *self.indices.entry(key).or_insert(self.sums.len());
            if let Some(sums) = self.sums.get_mut(index) {
                sums.count += 1;
                sums.moments.add(&element);
                sums.color.add(part.color, element.area);
                continue;
            }

            let mut color = MeanColor::default();
            color.add(part.color, element.area);
            self.sums.push(ClusterSums {
                count: 1,
                moments: Cluster::new(&element),
                color,
            });
            let shape = self.size.shape_for(&element);
            self.first_parts.push((part, shape));
            let least_cost = shape.stand_in().triangles();
            self.budget_left = self.budget_left.and_then(|it| it.checked_sub(least_cost));
        }
    }
}

impl PartSink for Clusterer {
    fn object(&mut self, _name: &str) -> io::Result<()> {
        Ok(())
    }

    fn part(&mut self, part: &Part) -> io::Result<()> {
        if self.budget_left.is_none() {
            return Ok(());
        }
        let element = Element::of(part);
        if !element.is_finite() {
            return Ok(());
        }

        self.pending.push(PendingPart {
            part: part.clone(),
            element,
            key: self.grid.key(&element, part.color.alpha() < 1.0),
        });
        if self.pending.len() == CHUNK_LEN {
            self.add_pending();
        }
        Ok(())
    }
}
