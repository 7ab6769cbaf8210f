//! Makes the mesh of a prism.
//!
//! The kernel triangulates by ear clipping, which searches the whole outline once for each hole,
//! and so takes quadratic time on a perforated plate. The ends of such a prism get a constrained
//! Delaunay triangulation instead. Its triangles are also compact, which speeds later booleans.

use glam::DVec2;
use manifold_rust::impl_mesh::ManifoldImpl;
use manifold_rust::linalg::IVec3;
use manifold_rust::manifold::Manifold;
use polyvm_vm::Fault;
use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::Body;
use super::linalg::{vec2, vec3};
use super::outlines::Outlines;

/// Up to this many outlines, ear clipping is as quick.
const FEW_OUTLINES: usize = 16;

/// The region from z = 0 up to `height`.
pub(super) fn extrude(outlines: &Outlines, height: f64) -> Result<Body, Fault> {
    if outlines.0.len() > FEW_OUTLINES
        && let Some(cap) = delaunay_triangles(outlines)
    {
        return Body::checked(Manifold::from_impl(prism(outlines, &cap, height)));
    }
    let top = vec2(DVec2::ONE);
    Body::checked(Manifold::extrude(&outlines.0, height, 0, 0.0, top))
}

/// The numbers of the corners at the start and end of each edge.
fn numbered_edges(outlines: &Outlines) -> Vec<[usize; 2]> {
    let mut edges = Vec::new();
    for polygon in outlines.0.iter() {
        let first = edges.len();
        let count = polygon.len();
        edges.extend((0..count).map(|at| [first + at, first + (at + 1) % count]));
    }
    edges
}

/// Counter-clockwise triangles that fill the region. It is `None` if outlines touch or cross, which
/// only ear clipping can cope with.
fn delaunay_triangles(outlines: &Outlines) -> Option<Vec<[usize; 3]>> {
    let points = outlines.corners().map(|at| Point2::new(at.x, at.y));
    let edges = numbered_edges(outlines);
    let mut has_crossing = false;
    let mesh: ConstrainedDelaunayTriangulation<_> =
        ConstrainedDelaunayTriangulation::try_bulk_load_cdt(
            points.collect(),
            edges.clone(),
            |_| {
                has_crossing = true;
            },
        )
        .ok()?;
    if has_crossing || mesh.num_vertices() != edges.len() || mesh.num_constraints() != edges.len() {
        return None;
    }

    // The inside is what can be reached from the left of an outline without crossing one.
    let mut rim = Vec::with_capacity(edges.len());
    for edge in edges {
        let [from, to] = edge.map(FixedVertexHandle::from_index);
        rim.push(mesh.get_edge_from_neighbors(from, to)?);
    }
    let mut is_inside = vec![false; mesh.num_all_faces()];
    let mut pending = rim.clone();
    let mut triangles = Vec::new();
    while let Some(edge) = pending.pop() {
        let face = edge.face().as_inner()?;
        if !std::mem::replace(&mut is_inside[face.index()], true) {
            triangles.push(face.vertices().map(|vertex| vertex.index()));
            let sides = face.adjacent_edges().into_iter();
            let open = sides.filter(|side| !side.is_constraint_edge());
            pending.extend(open.map(|side| side.rev()));
        }
    }
    let is_bounded = rim.iter().all(|edge| !is_inside[edge.rev().face().index()]);
    is_bounded.then_some(triangles)
}

/// The mesh with the triangles of `cap` at both ends.
fn prism(outlines: &Outlines, cap: &[[usize; 3]], height: f64) -> ManifoldImpl {
    let top = outlines.corner_count();
    let walls = numbered_edges(outlines)
        .into_iter()
        .flat_map(|[a, b]| [[a, b, b + top], [a, b + top, a + top]]);
    let ends = cap
        .iter()
        .flat_map(|&[a, b, c]| [[c, b, a], [a + top, b + top, c + top]]);
    let triangles: Vec<_> = walls
        .chain(ends)
        .map(|[a, b, c]| IVec3::new(a as i32, b as i32, c as i32))
        .collect();

    let mut mesh = ManifoldImpl::new();
    for z in [0.0, height] {
        let ring = outlines.corners().map(|corner| vec3(corner.extend(z)));
        mesh.vert_pos.extend(ring);
    }
    mesh.create_halfedges(&triangles, &[]);
    mesh.initialize_original();
    mesh.calculate_bbox();
    mesh.set_epsilon(-1.0, false);
    mesh.sort_geometry();
    mesh.set_normals_and_coplanar();
    mesh
}
