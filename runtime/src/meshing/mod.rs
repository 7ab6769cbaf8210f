//! Builds the closed meshes of the shapes that the geometry kernel lacks.
//!
//! Each builder takes finite numbers, and gives a mesh that faces outwards.

mod height_map;
mod isosurface;
mod loft;
mod sweep;
mod thread;

use glam::{DVec2, DVec3};

pub(crate) use height_map::height_map;
pub(crate) use isosurface::{Grid, Isosurface};
pub(crate) use loft::loft;
pub(crate) use sweep::sweep;
pub(crate) use thread::Thread;

use crate::Mesh;
use crate::solid::triangulate;

/// The corners of one boundary of a region. That of a hole runs clockwise.
type Outline = Vec<DVec2>;

/// Adds a vertex, and returns its index.
fn add_vertex(mesh: &mut Mesh, position: DVec3) -> u32 {
    mesh.vertices.push(position);
    mesh.vertices.len() as u32 - 1
}

/// Closes both ends of a tube. Each end is given by its outlines and the index of its first vertex,
/// and the tube runs along the outlines' z axis.
fn add_caps(mesh: &mut Mesh, start: (&[Outline], u32), end: (&[Outline], u32)) {
    for ((outlines, first), faces_back) in [(start, true), (end, false)] {
        for [a, b, c] in triangulate(outlines) {
            let triangle = if faces_back { [a, c, b] } else { [a, b, c] };
            mesh.triangles.push(triangle.map(|corner| first + corner));
        }
    }
}

/// Adds the two triangles of a quadrilateral, whose corners run counter-clockwise. If it is not
/// flat, it is folded so that it bulges outwards.
fn add_quad(mesh: &mut Mesh, [a, b, c, d]: [u32; 4]) {
    let from_a = |corner: u32| mesh.vertices[corner as usize] - mesh.vertices[a as usize];
    let is_d_behind = from_a(b).cross(from_a(c)).dot(from_a(d)) <= 0.0;
    mesh.triangles.extend(if is_d_behind {
        [[a, b, c], [a, c, d]]
    } else {
        [[a, b, d], [b, c, d]]
    });
}
