//! Sorts bounding boxes into a tree with eight children a node, by the surface area heuristic
//! (SAH).
//!
//! A ray meets a box about as often as the box has surface. So a range of boxes is cut where the
//! two sides' areas, each times the leaves that it needs, add up to least. Only a few cuts on each
//! axis are tried, which is called binning. A node cuts its largest range again until it has eight.

use std::io;
use std::ops::Range;

use glam::{Vec3A, Vec4};
use rayon::prelude::*;
use smallvec::SmallVec;

use crate::JobControl;
use crate::render::aabb::Aabb;
use crate::render::shape::Outline;
use crate::render::simd::WIDTH;

const BINS: usize = 12;

/// A cut is chosen from about this many boxes of a range. More would hardly move it.
const MAX_SAMPLES: usize = 256;

/// A smaller range is built by one thread, without a look at whether to stop.
const MIN_PARALLEL_LEN: usize = 2048;

/// A box to be sorted, and the item that it stands for. A long item may have several.
///
/// Each corner is loaded as one vector, whose fourth lane is put to use.
#[derive(Clone, Copy)]
pub(super) struct Reference {
    /// The last lane has the bits of the item's number.
    min: Vec4,
    /// The last lane is how many lanes of a leaf the item counts as.
    max: Vec4,
}

impl Reference {
    pub fn to_shape(id: u32, bounds: Aabb) -> Self {
        Self {
            min: bounds.min.extend(f32::from_bits(id)),
            max: bounds.max.extend(1.0),
        }
    }

    /// An instance of a group cannot share a leaf, so it counts as a full one.
    pub fn to_instance(id: u32, bounds: Aabb) -> Self {
        Self {
            max: bounds.max.extend(WIDTH as f32),
            ..Self::to_shape(id, bounds)
        }
    }

    pub fn id(&self) -> u32 {
        self.min.w.to_bits()
    }

    pub fn is_instance(&self) -> bool {
        self.weight() > 1.0
    }

    #[inline]
    fn weight(&self) -> f32 {
        self.max.w
    }

    #[inline]
    pub fn bounds(&self) -> Aabb {
        Aabb {
            min: Vec3A::from_vec4(self.min),
            max: Vec3A::from_vec4(self.max),
        }
    }
}

pub(super) enum Subtree {
    /// Indices of references: at most [`WIDTH`] to shapes, or one to an instance.
    Leaf(Range<usize>),
    Node(Vec<(Aabb, Subtree)>),
}

/// Some references that lie next to each other, and what is known of them.
struct Cluster<'a> {
    references: &'a mut [Reference],
    /// The index of the first among all.
    start: usize,
    bounds: Aabb,
    /// The box around their centres.
    centers: Aabb,
    /// Whether they fit in one leaf.
    is_leaf: bool,
}

pub(super) struct SahBuilder<'a> {
    /// An item's outline, which is the same for items that fill the very same space.
    pub outline: &'a (dyn Fn(&Reference) -> Option<Outline> + Sync),
    pub job_control: &'a JobControl,
}

impl SahBuilder<'_> {
    /// Reorders `references` and returns the children of their root.
    pub fn build(&self, references: &mut [Reference]) -> io::Result<Vec<(Aabb, Subtree)>> {
        if references.is_empty() {
            return Ok(Vec::new());
        }
        self.children(Cluster::new(references, 0))
    }

    fn children(&self, cluster: Cluster<'_>) -> io::Result<Vec<(Aabb, Subtree)>> {
        let len = cluster.references.len();
        let mut clusters = SmallVec::<[Cluster<'_>; WIDTH]>::new();
        clusters.push(cluster);
        while clusters.len() < WIDTH
            && let Some(index) = largest_to_cut(&clusters)
        {
            let (low, high) = self.cut(clusters.swap_remove(index));
            clusters.push(low);
            clusters.extend(high);
        }

        if len < MIN_PARALLEL_LEN {
            return clusters
                .into_iter()
                .map(|cluster| self.subtree(cluster))
                .collect();
        }
        self.job_control.check()?;
        let lens = clusters.iter().map(|cluster| cluster.references.len());
        let finishing: usize = lens.filter(|&len| len < MIN_PARALLEL_LEN).sum();
        self.job_control.progress.advance(finishing as u64);
        let clusters = clusters.into_vec().into_par_iter();
        clusters.map(|cluster| self.subtree(cluster)).collect()
    }

    fn subtree(&self, cluster: Cluster<'_>) -> io::Result<(Aabb, Subtree)> {
        let bounds = cluster.bounds;
        let subtree = if cluster.is_leaf {
            Subtree::Leaf(cluster.start..cluster.start + cluster.references.len())
        } else {
            Subtree::Node(self.children(cluster)?)
        };
        Ok((bounds, subtree))
    }

    /// Cuts a cluster in two, or else makes it smaller by dropping what cannot be seen.
    fn cut<'a>(&self, cluster: Cluster<'a>) -> (Cluster<'a>, Option<Cluster<'a>>) {
        let Cluster {
            references,
            start,
            centers,
            ..
        } = cluster;
        let middle = if centers.size() == Vec3A::ZERO {
            let distinct = self.drop_twins(references);
            if distinct < references.len() {
                return (Cluster::new(&mut references[..distinct], start), None);
            }
            // The boxes lie inside one another, so the small ones are parted from the large.
            halve_by(references, Aabb::half_area)
        } else {
            let axis = centers.size().max_position();
            cut_by_sah(references, centers)
                .unwrap_or_else(|| halve_by(references, |bounds| bounds.center()[axis]))
        };
        let (low, high) = references.split_at_mut(middle);
        (
            Cluster::new(low, start),
            Some(Cluster::new(high, start + middle)),
        )
    }

    /// Of the items in the very same place, keeps only the last. A rule that recurs without moving
    /// makes thousands, which no hierarchy could tell apart. Returns how many references remain at
    /// the start.
    fn drop_twins(&self, references: &mut [Reference]) -> usize {
        let mut outlined: Vec<_> = references
            .iter()
            .map(|it| ((self.outline)(it), *it))
            .collect();
        outlined.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.id().cmp(&a.1.id())));
        outlined.dedup_by(|a, b| a.0 == b.0);
        for (slot, (_, reference)) in references.iter_mut().zip(&outlined) {
            *slot = *reference;
        }
        outlined.len()
    }
}

impl<'a> Cluster<'a> {
    fn new(references: &'a mut [Reference], start: usize) -> Self {
        let mut bounds = Aabb::EMPTY;
        let mut centers = Aabb::EMPTY;
        for reference in references.iter() {
            bounds = bounds.union(reference.bounds());
            centers = centers.union(Aabb::point(reference.bounds().center()));
        }
        let is_leaf = references.len() <= WIDTH
            && references.iter().map(Reference::weight).sum::<f32>() <= WIDTH as f32;
        Self {
            references,
            start,
            bounds,
            centers,
            is_leaf,
        }
    }
}

fn largest_to_cut(clusters: &[Cluster<'_>]) -> Option<usize> {
    let area = |&index: &usize| clusters[index].bounds.half_area();
    let cuttable = (0..clusters.len()).filter(|&index| !clusters[index].is_leaf);
    cuttable.max_by(|a, b| area(a).total_cmp(&area(b)))
}

/// Puts the half with the lower keys first, and returns its length.
fn halve_by(references: &mut [Reference], key: impl Fn(Aabb) -> f32) -> usize {
    let middle = references.len() / 2;
    references.select_nth_unstable_by(middle, |a, b| key(a.bounds()).total_cmp(&key(b.bounds())));
    middle
}

#[derive(Clone, Copy)]
struct Bin {
    bounds: Aabb,
    weight: f32,
}

impl Bin {
    const EMPTY: Self = Self {
        bounds: Aabb::EMPTY,
        weight: 0.0,
    };

    #[inline]
    fn add(&mut self, bounds: Aabb, weight: f32) {
        self.bounds = self.bounds.union(bounds);
        self.weight += weight;
    }

    /// The cost of one side of a cut, if every `stride`th reference went into the bins.
    #[inline]
    fn cost(&self, stride: usize) -> f32 {
        let leaves = (self.weight as i32 as usize * stride).div_ceil(WIDTH);
        self.bounds.half_area() * leaves as i32 as f32
    }
}

/// Reorders `references` about the cheapest cut, and returns how many lie before it. `centers` is
/// the box around their centres.
fn cut_by_sah(references: &mut [Reference], centers: Aabb) -> Option<usize> {
    // The scale falls just short, so that the furthest centre is in the last bin.
    let scale = (BINS as f32 - 0.01) / centers.size();
    let scale = Vec3A::select(scale.is_finite_mask(), scale, Vec3A::ZERO);
    let position = |reference: &Reference| (reference.bounds().center() - centers.min) * scale;

    // An odd stride is less likely to fall in step with a script's loops.
    let stride = (references.len() / MAX_SAMPLES) | 1;
    let mut bins = [[Bin::EMPTY; BINS]; 3];
    for reference in references.iter().step_by(stride) {
        let position = position(reference);
        for (axis, bins) in bins.iter_mut().enumerate() {
            let bin = (position[axis] as u8 as usize).min(BINS - 1);
            bins[bin].add(reference.bounds(), reference.weight());
        }
    }

    let mut best = None;
    let mut least_cost = f32::INFINITY;
    for (axis, bins) in bins.iter().enumerate() {
        let mut costs_above = [f32::INFINITY; BINS];
        let mut above = Bin::EMPTY;
        for (bin, cost) in bins.iter().zip(&mut costs_above).rev() {
            above.add(bin.bounds, bin.weight);
            *cost = above.cost(stride);
        }
        let mut below = Bin::EMPTY;
        for cut in 1..BINS {
            below.add(bins[cut - 1].bounds, bins[cut - 1].weight);
            // An empty side costs NaN, since its area is infinite, and so never wins.
            let cost = below.cost(stride) + costs_above[cut];
            if cost < least_cost {
                least_cost = cost;
                best = Some((axis, cut as f32));
            }
        }
    }

    let (axis, cut) = best?;
    let cuts = Vec3A::splat(cut);
    let middle = partition(references, |it| {
        position(it).cmplt(cuts).bitmask() >> axis & 1 != 0
    });
    (0 < middle && middle < references.len()).then_some(middle)
}

/// Lomuto's partition, without a branch on the test, which a processor could not predict.
#[inline]
fn partition(references: &mut [Reference], goes_first: impl Fn(&Reference) -> bool) -> usize {
    let mut middle = 0;
    for index in 0..references.len() {
        let is_first = goes_first(&references[index]);
        references.swap(middle, index);
        middle += usize::from(is_first);
    }
    middle
}
