//! Makes a body straight from a mesh that is known to be sound.
//!
//! The kernel's own import checks, cleans, sorts and indexes a mesh, which for a large distance
//! field takes five times as long as all the rest. This only pairs the half-edges and works out the
//! normals. The body gets its spatial index if something needs that.

use std::sync::Arc;

use glam::DVec3;
use manifold_rust::impl_mesh::ManifoldImpl;
use manifold_rust::types::Halfedge;

use super::Body;
use super::linalg::vec3;
use crate::Mesh;

/// Stands for no half-edge.
const NONE: i32 = -1;

impl Body {
    /// The body inside a mesh that is a manifold: it faces outwards, runs each edge once each way,
    /// and has one fan of triangles around each of its vertices.
    pub(crate) fn of_manifold(mesh: &Mesh) -> Self {
        if mesh.triangles.is_empty() {
            return Self::default();
        }
        let mut body = ManifoldImpl::new();
        body.vert_pos = mesh.vertices.iter().copied().map(vec3).collect();
        body.halfedge = paired_half_edges(mesh);

        let mut normal_sums = vec![DVec3::ZERO; mesh.vertices.len()];
        body.face_normal.reserve_exact(mesh.triangles.len());
        for triangle in &mesh.triangles {
            let [a, b, c] = triangle.map(|index| mesh.vertices[index as usize]);
            let normal = (b - a).cross(c - a).normalize_or(DVec3::Z);
            body.face_normal.push(vec3(normal));
            for &index in triangle {
                normal_sums[index as usize] += normal;
            }
        }
        let vertex_normals = normal_sums.into_iter().map(DVec3::normalize_or_zero);
        body.vert_normal = vertex_normals.map(vec3).collect();

        body.initialize_original();
        body.calculate_bbox();
        body.set_epsilon(-1.0, false);
        Self(Arc::new(body))
    }
}

/// The three half-edges of each triangle, each with its twin.
///
/// A half-edge whose twin has yet to come waits in a list that belongs to its higher vertex. The
/// lists stay short, since a pair leaves its list as soon as it is complete.
fn paired_half_edges(mesh: &Mesh) -> Vec<Halfedge> {
    let mut half_edges: Vec<Halfedge> = Vec::with_capacity(3 * mesh.triangles.len());
    // The lists are linked through `paired_halfedge`, which is free until the twin is found.
    let mut heads = vec![NONE; mesh.vertices.len()];
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|index| index as i32);
        for (start, end) in [(a, b), (b, c), (c, a)] {
            let own = half_edges.len() as i32;
            let head = &mut heads[start.max(end) as usize];

            let mut previous = NONE;
            let mut twin = *head;
            while let Some(waiting) = half_edges.get(twin as usize)
                && (waiting.start_vert, waiting.end_vert) != (end, start)
            {
                previous = twin;
                twin = waiting.paired_halfedge;
            }

            let paired_halfedge = if twin == NONE {
                std::mem::replace(head, own)
            } else {
                let next = std::mem::replace(&mut half_edges[twin as usize].paired_halfedge, own);
                match half_edges.get_mut(previous as usize) {
                    Some(previous) => previous.paired_halfedge = next,
                    None => *head = next,
                }
                twin
            };
            half_edges.push(Halfedge {
                start_vert: start,
                end_vert: end,
                paired_halfedge,
                prop_vert: start,
            });
        }
    }
    half_edges
}
