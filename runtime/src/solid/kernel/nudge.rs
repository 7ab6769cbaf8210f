//! Finds the faces of two operands that lie in one plane, and moves the second's just off it.
//!
//! This is perturbation, done with numbers. `snap` says when it is needed.

use glam::DVec3;
use hashbrown::HashMap;
use manifold_rust::impl_mesh::ManifoldImpl;
use manifold_rust::types::Box as KernelBox;

use super::Body;
use super::linalg::{point3, vec3};
use crate::Bounds;
use crate::solid::tree::BooleanOp;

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

/// Which flush faces are nudged.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Faces {
    /// Those that face the way that could leave a sliver. The kernel copes with such faces if they
    /// are square to an axis, except in an intersection.
    Doubtful,
    All,
}

/// A face of the first operand that a corner of the second is to be nudged through.
#[derive(Clone, Copy)]
pub(super) struct Plane {
    point: DVec3,
    /// It points to the side on which the corner is to be.
    normal: DVec3,
}

impl Plane {
    pub fn is_square(&self) -> bool {
        self.normal.abs().max_element() > PARALLEL
    }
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
pub(super) fn contacts(
    operation: BooleanOp,
    faces: Faces,
    [first, second]: [&ManifoldImpl; 2],
    shared: Bounds,
    tolerance: f64,
) -> HashMap<usize, Vec<Plane>> {
    // Faces that agree leave a skin in a difference. Faces that oppose each other leave a crack in
    // a union and a sheet in an intersection.
    let sliver_sign = if operation == BooleanOp::Difference {
        1.0
    } else {
        -1.0
    };
    // Growing or shrinking the second operand cures those, and is harmless on its other faces.
    let is_intersection = operation == BooleanOp::Intersection;
    let growth = if is_intersection { -1.0 } else { 1.0 };
    let leaves_square_faces = faces == Faces::Doubtful && !is_intersection;
    let shared = KernelBox::from_points(vec3(shared.low), vec3(shared.high));

    let mut planes = HashMap::<usize, Vec<Plane>>::new();
    for triangle in 0..second.num_tri() {
        let own @ [a, b, c] = corners(second, triangle);
        let low = a.min(b).min(c) - tolerance;
        let high = a.max(b).max(c) + tolerance;
        let near = KernelBox::from_points(vec3(low), vec3(high));
        let is_settled = || leaves_square_faces && square_axis(second, triangle).is_some();
        if !near.does_overlap_box(&shared) || is_settled() {
            continue;
        }

        let own_normal = point3(second.face_normal[triangle]);
        let mut contact = None;
        first.collider.collisions_one(&near, 0, |_, other| {
            let normal = point3(first.face_normal[other]);
            let agreement = normal.dot(own_normal);
            let is_wanted = match faces {
                Faces::Doubtful => agreement * sliver_sign > PARALLEL,
                Faces::All => agreement.abs() > PARALLEL,
            };
            if contact.is_none() && is_wanted {
                let point = corners(first, other)[0];
                let is_in_plane = |corner: &DVec3| normal.dot(*corner - point).abs() <= tolerance;
                let normal = normal * agreement.signum() * growth;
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

/// Moves each vertex past its planes. `scale` is the largest coordinate of either operand.
pub(super) fn nudge(body: &mut Body, contacts: &HashMap<usize, Vec<Plane>>, scale: f64) {
    if contacts.is_empty() {
        return;
    }
    let freedom = freedom(&body.0);
    body.adjust_vertices(|index, vertex| match contacts.get(&index) {
        Some(planes) => nudged(vertex, planes, freedom[index], scale * NUDGE),
        None => vertex,
    });
}

/// Moves `vertex` until it is at least `nudge` past each plane, by repeated projection.
fn nudged(mut vertex: DVec3, planes: &[Plane], freedom: DVec3, nudge: f64) -> DVec3 {
    for _ in 0..NUDGE_ROUNDS {
        for plane in planes {
            let distance = plane.normal.dot(vertex - plane.point);
            let direction = if plane.is_square() {
                plane.normal
            } else {
                plane.normal * freedom
            };
            if distance < nudge && direction.length_squared() > MIN_FREEDOM {
                vertex += direction * (2.0 * nudge - distance) / direction.length_squared();
            }
        }
    }
    vertex
}

/// Whether the surface anywhere turns right back on itself, as it does at the rim of a sheet.
pub(super) fn has_fold(mesh: &ManifoldImpl, tolerance: f64) -> bool {
    let normal = |triangle: usize| point3(mesh.face_normal[triangle]);
    let has_width = |triangle: usize| {
        let [a, b, c] = corners(mesh, triangle);
        (b - a).cross(c - a).length() > tolerance * a.distance(b).max(a.distance(c))
    };
    mesh.halfedge.iter().enumerate().any(|(index, edge)| {
        let own = index / 3;
        let other = edge.paired_halfedge as usize / 3;
        normal(own).dot(normal(other)) < -PARALLEL && has_width(own)
    })
}
