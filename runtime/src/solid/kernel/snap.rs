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

use glam::DVec3;
use hashbrown::HashMap;
use manifold_rust::impl_mesh::ManifoldImpl;
use manifold_rust::types::Box as KernelBox;

use super::Body;
use super::linalg::{point3, vec3};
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

/// The length of a nudge, as a share of the largest coordinate: some hundred times the rounding of
/// one operation, and well below the kernel's shortest edge.
const NUDGE: f64 = 4e-14;

/// Unit normals are parallel if their dot product is above this. It only saves time, since the
/// distances of a face's corners decide.
const PARALLEL: f64 = 1.0 - 1e-9;

/// A corner is not nudged if less than this much of the normal, squared, lies along the axes on
/// which it is free to move, since it would have to move too far.
const MIN_FREEDOM: f64 = 1e-4;

/// A nudge through one face may pull a corner back through another. This many rounds settle it.
const NUDGE_ROUNDS: usize = 8;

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

/// Readies two operands for `operation`. The first keeps its coordinates where it can.
pub(super) fn make_flush(operation: BooleanOp, first: &mut Body, second: &mut Body) {
    let (Some(a), Some(b)) = (first.bounds(), second.bounds()) else {
        return;
    };
    let scale = largest_coordinate(a.union(b));
    let tolerance = tolerance(a)
        .min(tolerance(b))
        .max(scale * MIN_SHARE_OF_COORDINATE);
    let shared = Bounds {
        low: a.low.max(b.low) - tolerance,
        high: a.high.min(b.high) + tolerance,
    };

    let axes = [0, 1, 2].map(|axis| Snaps::new([first, second], axis, shared, tolerance));
    let snap = |vertex: DVec3| DVec3::from_array([0, 1, 2].map(|i| axes[i].apply(vertex[i])));
    first.adjust_vertices(|_, vertex| snap(vertex));
    second.adjust_vertices(|_, vertex| snap(vertex));

    first.build_index();
    let planes = tilted_contacts(operation, &first.0, &second.0, shared, tolerance);
    if !planes.is_empty() {
        let freedom = freedom(&second.0);
        second.adjust_vertices(|index, vertex| match planes.get(&index) {
            Some(planes) => nudged(vertex, planes, freedom[index], scale * NUDGE),
            None => vertex,
        });
    }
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

/// A face of the first operand that a corner of the second is to be nudged through.
#[derive(Clone, Copy)]
struct Plane {
    point: DVec3,
    /// It points to the side on which the corner is to be.
    normal: DVec3,
}

fn corner_indices(mesh: &ManifoldImpl, triangle: usize) -> [usize; 3] {
    [0, 1, 2].map(|corner| mesh.halfedge[3 * triangle + corner].start_vert as usize)
}

fn corners(mesh: &ManifoldImpl, triangle: usize) -> [DVec3; 3] {
    corner_indices(mesh, triangle).map(|vertex| point3(mesh.vert_pos[vertex]))
}

/// The axis that a triangle is exactly square to, if there is one.
fn square_axis(mesh: &ManifoldImpl, triangle: usize) -> Option<usize> {
    let [a, b, c] = corners(mesh, triangle);
    let axis = point3(mesh.face_normal[triangle]).abs().max_position();
    (a[axis] == b[axis] && a[axis] == c[axis]).then_some(axis)
}

/// For each vertex of `second` that needs a nudge, the planes that it is to pass.
fn tilted_contacts(
    operation: BooleanOp,
    first: &ManifoldImpl,
    second: &ManifoldImpl,
    shared: Bounds,
    tolerance: f64,
) -> HashMap<usize, Vec<Plane>> {
    // Faces that oppose each other leave a crack in a union and a sheet in an intersection. Faces
    // that agree leave a skin in a difference. `side` is 1 where the cure lies outside `first`.
    let (facing, side) = match operation {
        BooleanOp::Union => (-1.0, -1.0),
        BooleanOp::Intersection => (-1.0, 1.0),
        BooleanOp::Difference => (1.0, 1.0),
    };
    let shared = KernelBox::from_points(vec3(shared.low), vec3(shared.high));

    let mut planes = HashMap::<usize, Vec<Plane>>::new();
    for triangle in 0..second.num_tri() {
        let own @ [a, b, c] = corners(second, triangle);
        let low = a.min(b).min(c) - tolerance;
        let high = a.max(b).max(c) + tolerance;
        let near = KernelBox::from_points(vec3(low), vec3(high));
        if !near.does_overlap_box(&shared) || square_axis(second, triangle).is_some() {
            continue;
        }

        let wanted_normal = point3(second.face_normal[triangle]) * facing;
        let mut contact = None;
        first.collider.collisions_one(&near, 0, |_, other| {
            let normal = point3(first.face_normal[other]);
            if contact.is_none() && normal.dot(wanted_normal) > PARALLEL {
                let point = corners(first, other)[0];
                let is_in_plane = |corner: &DVec3| normal.dot(*corner - point).abs() <= tolerance;
                let normal = normal * side;
                contact = own
                    .iter()
                    .all(is_in_plane)
                    .then_some(Plane { point, normal });
            }
        });
        if let Some(plane) = contact {
            for vertex in corner_indices(second, triangle) {
                planes.entry(vertex).or_default().push(plane);
            }
        }
    }
    planes
}

/// For each vertex, 1 on each axis along which it may be nudged, and 0 where that would tilt a face
/// that is square to the axis.
fn freedom(mesh: &ManifoldImpl) -> Vec<DVec3> {
    let mut freedom = vec![DVec3::ONE; mesh.num_vert()];
    for triangle in 0..mesh.num_tri() {
        if let Some(axis) = square_axis(mesh, triangle) {
            for vertex in corner_indices(mesh, triangle) {
                freedom[vertex][axis] = 0.0;
            }
        }
    }
    freedom
}

/// Moves `vertex` until it is at least `nudge` past each plane, by repeated projection.
fn nudged(mut vertex: DVec3, planes: &[Plane], freedom: DVec3, nudge: f64) -> DVec3 {
    for _ in 0..NUDGE_ROUNDS {
        for plane in planes {
            let distance = plane.normal.dot(vertex - plane.point);
            let direction = plane.normal * freedom;
            if distance < nudge && direction.length_squared() > MIN_FREEDOM {
                vertex += direction * (2.0 * nudge - distance) / direction.length_squared();
            }
        }
    }
    vertex
}
