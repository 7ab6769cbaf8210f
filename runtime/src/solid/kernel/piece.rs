//! Meshes that have been placed but not copied, and the joining of those that do not touch.

use std::sync::Arc;

use glam::DAffine3;
use manifold_rust::boolean3::compose_meshes;
use manifold_rust::impl_mesh::{ManifoldImpl, reserve_ids};
use manifold_rust::types::{Halfedge, TriRef};
use polyvm_vm::Fault;

use super::Body;
use super::linalg::{matrix, point3, vec3};
use super::tilt::keeps_axes;
use crate::Bounds;
use crate::solid::tree::Key;

/// A mesh that is not empty, under a transform that has not been applied yet.
#[derive(Clone)]
pub(super) struct Piece {
    pub body: Body,
    /// Equal keys mean equal bodies.
    pub key: Key,
    pub transform: DAffine3,
    /// The tight box around the transformed mesh.
    pub bounds: Bounds,
}

/// Refuses a shape that `transform` has taken to `bounds`, if a mesh cannot hold such coordinates.
pub(super) fn check_range(bounds: Option<Bounds>, transform: DAffine3) -> Result<(), Fault> {
    if transform.is_finite() && bounds.is_none_or(Bounds::fits_f32) {
        return Ok(());
    }
    Err("this solid has grown too large for its coordinates to be numbers".into())
}

impl Body {
    /// The tight box around the mesh as it would be after `transform`.
    pub(super) fn bounds_under(&self, transform: DAffine3) -> Option<Bounds> {
        if keeps_axes(transform) {
            return Some(self.bounds()?.placed(transform));
        }
        Bounds::around(self.vertices().map(|at| transform.transform_point3(at)))
    }

    /// The transformed mesh, which is a copy unless `transform` is the identity.
    pub(super) fn placed(&self, transform: DAffine3) -> Self {
        if transform == DAffine3::IDENTITY {
            return self.clone();
        }
        Self(Arc::new(self.0.transform(&matrix(transform))))
    }
}

impl Piece {
    /// `None` if the body is empty.
    pub fn new(body: Body, key: Key, transform: DAffine3) -> Option<Self> {
        let bounds = body.bounds_under(transform)?;
        Some(Self {
            body,
            key,
            transform,
            bounds,
        })
    }

    /// Whether the mesh is only positions and triangles, with no normals or tangents stored.
    fn is_plain(&self) -> bool {
        self.body.0.num_prop == 0 && self.body.0.halfedge_tangent.is_empty()
    }
}

/// One mesh of pieces that do not touch. They are only written one after another, with no boolean,
/// and the result gets its spatial index when something needs that.
pub(super) fn join(pieces: &[Piece]) -> Body {
    if let [only] = pieces {
        return only.body.placed(only.transform);
    }
    if !pieces.iter().all(Piece::is_plain) {
        let placed = |piece: &Piece| Arc::unwrap_or_clone(piece.body.placed(piece.transform).0);
        let meshes: Vec<_> = pieces.iter().map(placed).collect();
        return Body(Arc::new(compose_meshes(&meshes)));
    }

    let vertices = pieces.iter().map(|piece| piece.body.0.num_vert()).sum();
    let triangles = pieces.iter().map(|piece| piece.body.0.num_tri()).sum();
    let mut joined = ManifoldImpl::new();
    joined.vert_pos.reserve(vertices);
    joined.vert_normal.reserve(vertices);
    joined.face_normal.reserve(triangles);
    joined.halfedge.reserve(3 * triangles);
    joined.mesh_relation.tri_ref.reserve(triangles);

    for piece in pieces {
        if piece.transform.matrix3.determinant() > 0.0 {
            append(&mut joined, &piece.body.0, piece.transform);
        } else {
            // The kernel knows how to turn the triangles of a mirror image.
            let mirrored = piece.body.placed(piece.transform);
            append(&mut joined, &mirrored.0, DAffine3::IDENTITY);
        }
    }
    joined.calculate_bbox();
    joined.set_epsilon(-1.0, false);
    Body(Arc::new(joined))
}

/// Adds the transformed `mesh` to `joined`.
fn append(joined: &mut ManifoldImpl, mesh: &ManifoldImpl, transform: DAffine3) {
    let first_vertex = joined.vert_pos.len() as i32;
    let first_edge = joined.halfedge.len() as i32;
    joined
        .halfedge
        .extend(mesh.halfedge.iter().map(|edge| Halfedge {
            start_vert: edge.start_vert + first_vertex,
            end_vert: edge.end_vert + first_vertex,
            paired_halfedge: edge.paired_halfedge + first_edge,
            prop_vert: edge.start_vert + first_vertex,
        }));

    let position = |&vertex| vec3(transform.transform_point3(point3(vertex)));
    joined.vert_pos.extend(mesh.vert_pos.iter().map(position));
    let for_normals = transform.matrix3.inverse().transpose();
    let normal = |&normal| vec3((for_normals * point3(normal)).normalize_or_zero());
    joined
        .vert_normal
        .extend(mesh.vert_normal.iter().map(normal));
    joined
        .face_normal
        .extend(mesh.face_normal.iter().map(normal));

    // The kernel tells faces apart by the ids of the meshes that they came from, so each copy of a
    // mesh needs new ones.
    let sources = &mesh.mesh_relation.mesh_id_transform;
    let lowest = sources.keys().next().copied().unwrap_or(0);
    let highest = sources.keys().next_back().copied().unwrap_or(0);
    let shift = reserve_ids((highest - lowest + 1) as u32) as i32 - lowest;
    let relation = &mut joined.mesh_relation;
    let renumbered = sources.iter().map(|(id, from)| (id + shift, from.clone()));
    relation.mesh_id_transform.extend(renumbered);
    relation
        .tri_ref
        .extend(mesh.mesh_relation.tri_ref.iter().map(|&source| TriRef {
            mesh_id: source.mesh_id + shift,
            ..source
        }));
}
