//! Makes faces that are meant to be flush act so, although rounding has set them apart.
//!
//! A pocket 0.7 deep on a floor of 0.1 ends at 0.7999999999999999, just inside a plate of 0.8, and
//! the kernel faithfully leaves a skin over it. It treats faces as flush only if their coordinates
//! are equal. So before each boolean:
//!
//! 1. Along each axis, the coordinates of the two operands that differ only by rounding are made
//!    equal. That settles all faces that are square to an axis, and all shared corners.
//! 2. No coordinates put two tilted faces exactly in one plane. Where such faces nearly are, the
//!    second operand's is nudged through to the side on which the boolean leaves no sliver. The
//!    nudge is shorter than the edges that the kernel collapses, so it leaves no step behind.
//!
//! The kernel breaks a tie between equal coordinates by the normals around it, and now and then
//! does so both ways on one face. That leaves a sheet of no thickness. If the result has one, the
//! boolean is done again with every flush face nudged, so that there is no tie to break.

use glam::DVec3;
use polyvm_vm::Fault;

use super::Body;
use super::nudge::{Faces, Plane, contacts, has_fold, nudge};
use crate::Bounds;
use crate::solid::tree::BooleanOp;

/// Lengths below this are rounding. It spans a few steps of the grid that offsets and slices of
/// meshes are rounded to, which is the coarsest rounding that a model meets.
const ABSOLUTE_TOLERANCE: f64 = 2e-8;

/// The tolerance is never more than this share of a shape's shortest side, so that a tiny shape
/// keeps its details.
const MAX_SHARE_OF_SIDE: f64 = 1e-4;

/// The tolerance is at least this share of the largest coordinate, which is the kernel's own
/// estimate of the rounding in a mesh.
const MIN_SHARE_OF_COORDINATE: f64 = 1e-12;

fn largest_coordinate(bounds: Bounds) -> f64 {
    bounds.low.abs().max(bounds.high.abs()).max_element()
}

/// The length below which a difference is taken for rounding, in a shape with these bounds.
pub(super) fn tolerance(bounds: Bounds) -> f64 {
    // A region has no height, which says nothing about the scale of its details.
    let sides = bounds.size().to_array().into_iter();
    sides
        .filter(|&side| side > 0.0)
        .map(|side| side * MAX_SHARE_OF_SIDE)
        .fold(ABSOLUTE_TOLERANCE, f64::min)
        .max(largest_coordinate(bounds) * MIN_SHARE_OF_COORDINATE)
}

/// Calls `boolean`, which does `operation`, with the operands made flush. The first keeps its
/// coordinates where it can.
pub(super) fn with_flush_faces(
    operation: BooleanOp,
    mut first: Body,
    mut second: Body,
    boolean: impl Fn(Body, Body) -> Result<Body, Fault>,
) -> Result<Body, Fault> {
    let (Some(a), Some(b)) = (first.bounds(), second.bounds()) else {
        return boolean(first, second);
    };
    let scale = largest_coordinate(a.union(b));
    let tolerance = tolerance(a)
        .min(tolerance(b))
        .max(scale * MIN_SHARE_OF_COORDINATE);
    let shared = Bounds {
        low: a.low.max(b.low) - tolerance,
        high: a.high.min(b.high) + tolerance,
    };

    let snap = snapping([&first, &second], shared, tolerance);
    first.adjust_vertices(|_, vertex| snap(vertex));
    second.adjust_vertices(|_, vertex| snap(vertex));
    first.build_index();

    let attempt = |faces: Faces| {
        let mut second = second.clone();
        let contacts = contacts(operation, faces, [&first.0, &second.0], shared, tolerance);
        nudge(&mut second, &contacts, scale);
        let mut result = boolean(first.clone(), second)?;
        if contacts.values().flatten().any(Plane::is_square) {
            // What was nudged along an axis can have its exact coordinate back.
            let snap = snapping([&first, &result], shared, tolerance);
            result.adjust_vertices(|_, vertex| snap(vertex));
        }
        Ok::<_, Fault>(result)
    };

    let result = attempt(Faces::Doubtful)?;
    if !has_fold(&result.0, tolerance) {
        return Ok(result);
    }
    let retried = attempt(Faces::All)?;
    let is_better = retried.area() < result.area();
    Ok(if is_better { retried } else { result })
}

/// The function that makes the coordinates of the two bodies equal, where they nearly are.
fn snapping(bodies: [&Body; 2], shared: Bounds, tolerance: f64) -> impl Fn(DVec3) -> DVec3 + use<> {
    let axes = [0, 1, 2].map(|axis| Snaps::new(bodies, axis, shared, tolerance));
    move |vertex| DVec3::from_array([0, 1, 2].map(|axis| axes[axis].apply(vertex[axis])))
}

/// The coordinates within the tolerance of `centre`, along one axis.
struct Cluster {
    centre: f64,
    /// The value that they all get, which is one that the first operand has.
    value: f64,
    /// The lead of `value` in a majority vote, or `None` while there has been no vote.
    lead: Option<usize>,
}

/// The snapping along one axis.
struct Snaps {
    /// In ascending order.
    clusters: Vec<Cluster>,
    tolerance: f64,
}

impl Snaps {
    /// Clusters the second operand's coordinates, and keeps the clusters that the first has too.
    fn new([first, second]: [&Body; 2], axis: usize, shared: Bounds, tolerance: f64) -> Self {
        let range = shared.low[axis]..=shared.high[axis];
        let mut centres: Vec<_> = second.vertices().map(|vertex| vertex[axis]).collect();
        centres.retain(|coordinate| range.contains(coordinate));
        centres.sort_unstable_by(f64::total_cmp);
        centres.dedup_by(|next, kept| *next - *kept <= tolerance);

        let clusters = centres.into_iter().map(|centre| Cluster {
            centre,
            value: centre,
            lead: None,
        });
        let mut snaps = Self {
            clusters: clusters.collect(),
            tolerance,
        };

        // The Boyer-Moore vote prefers a face's coordinate to that of a stray vertex near it.
        for coordinate in first.vertices().map(|vertex| vertex[axis]) {
            if let Some(found) = snaps.find(coordinate) {
                let cluster = &mut snaps.clusters[found];
                let lead = cluster.lead.get_or_insert(0);
                if *lead == 0 {
                    cluster.value = coordinate;
                }
                *lead = if cluster.value == coordinate {
                    *lead + 1
                } else {
                    *lead - 1
                };
            }
        }
        snaps.clusters.retain(|cluster| cluster.lead.is_some());
        snaps
    }

    fn find(&self, coordinate: f64) -> Option<usize> {
        let is_below = |cluster: &Cluster| coordinate - cluster.centre > self.tolerance;
        let found = self.clusters.partition_point(is_below);
        (self.clusters.get(found)?.centre - coordinate <= self.tolerance).then_some(found)
    }

    fn apply(&self, coordinate: f64) -> f64 {
        self.find(coordinate)
            .map_or(coordinate, |found| self.clusters[found].value)
    }
}
