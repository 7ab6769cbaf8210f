//! Bodies made from meshes, and the operations that work on a body's vertices and shells.
//!
//! A *shell* is one connected surface. A hollow ball has two, and the inner one faces inwards.

use std::sync::Arc;

use glam::DVec3;
use manifold_rust::cancel::CancelToken;
use manifold_rust::linalg::Vec3;
use manifold_rust::manifold::Manifold;
use manifold_rust::properties::Property;
use manifold_rust::types::{MeshGL64, OpType, WindingRule};
use polyvm_vm::Fault;

use super::linalg::{point3, vec3};
use super::{Body, Kernel};
use crate::Mesh;

/// The direction of the ray that tells whether a point is in a shell. It is askew, so that it
/// seldom runs along a face.
const PROBE_DIRECTION: DVec3 = DVec3::new(0.61, 0.53, 0.59);

fn manifold_of(mesh: &Mesh) -> Manifold {
    Manifold::from_mesh_gl64(&MeshGL64 {
        num_prop: 3,
        vert_properties: mesh.vertices.iter().flat_map(DVec3::to_array).collect(),
        tri_verts: mesh
            .triangles
            .iter()
            .flatten()
            .map(|&index| index.into())
            .collect(),
        ..MeshGL64::default()
    })
}

/// The volume of a shell, which is negative if the shell faces inwards.
fn signed_volume(shell: &Manifold) -> f64 {
    shell.as_impl().get_property(Property::Volume)
}

fn first_vertex(shell: &Manifold) -> Vec3 {
    shell.as_impl().vert_pos[0]
}

/// Whether `inner` lies in `outer`, given that their surfaces do not cross.
fn encloses(outer: &Manifold, inner: &Manifold) -> bool {
    let bounds = outer.bounding_box();
    bounds.contains_box(&inner.bounding_box()) && {
        let start = first_vertex(inner);
        let reach = 2.0 * point3(bounds.size()).length();
        let end = vec3(point3(start) + reach * PROBE_DIRECTION);
        outer.ray_cast(start, end).len() % 2 == 1
    }
}

/// The separate pieces, each with its cavities. A shell that faces inwards, and is in no other, is
/// turned right side out and is a piece too.
fn pieces(whole: &Manifold, token: &CancelToken) -> Vec<Manifold> {
    let mut shells: Vec<_> = whole
        .decompose()
        .into_iter()
        .map(|shell| (signed_volume(&shell), shell))
        .collect();
    // From the largest down, a cavity comes after all that could enclose it.
    shells.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));

    let mut pieces: Vec<Vec<Manifold>> = Vec::new();
    for (volume, shell) in shells {
        if token.is_cancelled() {
            break;
        }
        if volume >= 0.0 {
            pieces.push(vec![shell]);
        } else if let Some(owner) = pieces.iter_mut().rfind(|piece| encloses(&piece[0], &shell)) {
            owner.push(shell);
        } else {
            pieces.push(vec![shell.repair_orientation()]);
        }
    }
    pieces
        .iter()
        .map(|shells| Manifold::compose(shells))
        .collect()
}

/// The Minkowski sum. The kernel's own is right only if the origin is in `tool` and, unless that is
/// convex, `tool` cannot hold a shell of `solid`. This sees to both.
fn minkowski_sum(solid: &Manifold, tool: &Manifold, token: &CancelToken) -> Manifold {
    if tool.as_impl().is_convex() {
        let vertices = tool.as_impl().vert_pos.iter().copied().map(point3);
        let centre = vertices.sum::<DVec3>() / tool.num_vert() as f64;
        let centred = tool.translate(vec3(-centre));
        let sum = solid.try_dilate_by_convex(&centred, Some(token), None);
        return sum
            .unwrap_or_else(|| solid.minkowski_sum_with_progress(&centred, Some(token), None))
            .translate(vec3(centre));
    }

    let anchor = point3(first_vertex(tool));
    let anchored = tool.translate(vec3(-anchor));
    let surfaces = solid.minkowski_sum_with_progress(&anchored, Some(token), None);
    let mut parts = vec![surfaces.translate(vec3(anchor))];
    for (copied, other) in [(solid, tool), (tool, solid)] {
        parts.extend(
            other
                .decompose()
                .iter()
                .map(|shell| copied.translate(first_vertex(shell))),
        );
    }
    Manifold::batch_boolean(&parts, OpType::Add)
}

impl Kernel {
    /// The body inside a closed mesh that faces outwards, and may touch itself but not cross.
    pub(crate) fn body_of(&self, mesh: Mesh) -> Result<Body, Fault> {
        self.run(mesh.triangles.len(), move || {
            Body::checked(manifold_of(&mesh))
        })?
    }

    /// The body inside any closed mesh. Its shells may overlap, cross themselves or face the wrong
    /// way.
    pub(crate) fn repaired_body_of(&self, mesh: Mesh) -> Result<Body, Fault> {
        if mesh.vertices.len() == 3 {
            return Err(
                "this mesh is only the two sides of a triangle, so it has no inside".into(),
            );
        }
        self.run_cancellable(mesh.triangles.len(), move |token| {
            let raw = Body::checked(manifold_of(&mesh))?.into_manifold();
            let turned = Manifold::compose(&pieces(&raw, token));
            Body::checked(if turned.has_self_intersections() {
                turned.rebuild_solid_with_token(WindingRule::Positive, Some(token))
            } else {
                turned
            })
        })?
    }

    /// The separate pieces of a body, each with its cavities, from the largest down.
    pub(crate) fn pieces(&self, body: Body) -> Result<Vec<Body>, Fault> {
        self.run_cancellable(body.triangle_count(), move |token| {
            let pieces = pieces(&body.into_manifold(), token);
            pieces.into_iter().map(Body::checked).collect()
        })?
    }

    /// Every point of `a` plus every point of `b`.
    pub(crate) fn minkowski_sum(&self, a: Body, b: Body) -> Result<Body, Fault> {
        let size = a.triangle_count() * b.triangle_count();
        if size == 0 {
            return Ok(Body::default());
        }
        self.run_cancellable(size, move |token| {
            let [a, b] = [a, b].map(Body::into_manifold);
            Body::checked(if b.as_impl().is_convex() {
                minkowski_sum(&a, &b, token)
            } else {
                minkowski_sum(&b, &a, token)
            })
        })?
    }
}

impl Body {
    /// The same as [`Kernel::body_of`], for a caller that is in a job already.
    pub(in crate::solid) fn from_mesh(mesh: &Mesh) -> Result<Self, Fault> {
        Self::checked(manifold_of(mesh))
    }

    /// The body with its [vertices](Self::vertices) at these places. If that mirrors it, it is
    /// turned right side out again.
    pub(crate) fn with_vertices(self, places: &[DVec3]) -> Result<Self, Fault> {
        let mut mesh = Arc::unwrap_or_clone(self.0);
        mesh.vert_pos = places.iter().copied().map(vec3).collect();
        // A warp that moves nothing has the kernel work out the bounds, normals and index anew.
        let moved = Manifold::from_impl(mesh).warp(|_| {});
        if signed_volume(&moved) >= 0.0 {
            return Self::checked(moved);
        }

        // Mirroring turns the triangles over and warping does not, so the two together only turn.
        let mirrored = moved.scale(Vec3::new(-1.0, 1.0, 1.0));
        Self::checked(mirrored.warp(|vertex| vertex.x = -vertex.x))
    }
}
