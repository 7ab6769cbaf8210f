//! The table of normals that all the items of one shape share.

use glam::DVec3;
use hashbrown::HashMap;
use polyvm_runtime::Mesh;
use polyvm_runtime::geometry::Surface;

/// The normals of a shape, before any transform.
pub(crate) struct Normals {
    pub directions: Vec<DVec3>,
    /// For each corner of each triangle, the index of its direction.
    pub corners: Vec<[u32; 3]>,
}

impl Normals {
    /// Those of the surface that `mesh` stands for.
    pub(super) fn round(surface: Surface, mesh: &Mesh) -> Self {
        Self::distinct(mesh, |corners| surface.corner_normals(corners))
    }

    /// Those of the faces themselves.
    pub(super) fn flat(mesh: &Mesh) -> Self {
        Self::distinct(mesh, |corners| [face_normal(corners); 3])
    }

    /// The same for a mesh that each item bends, so that no two faces can share a normal.
    pub(super) fn one_a_triangle(mesh: &Mesh) -> Self {
        Self {
            directions: face_normals(&mesh.vertices, &mesh.triangles).collect(),
            corners: (0..mesh.triangles.len() as u32).map(|it| [it; 3]).collect(),
        }
    }

    fn distinct(mesh: &Mesh, normals_at: impl Fn([DVec3; 3]) -> [DVec3; 3]) -> Self {
        let mut indices = HashMap::new();
        let mut directions = Vec::new();
        let mut index_of = |normal: DVec3| {
            let key = (normal + 0.0).to_array().map(f64::to_bits);
            *indices.entry(key).or_insert_with(|| {
                directions.push(normal);
                directions.len() as u32 - 1
            })
        };
        let corners = mesh.triangles.iter().map(|triangle| {
            let points = triangle.map(|index| mesh.vertices[index as usize]);
            normals_at(points).map(&mut index_of)
        });
        Self {
            corners: corners.collect(),
            directions,
        }
    }
}

/// The normal of each triangle.
pub(crate) fn face_normals(
    vertices: &[DVec3],
    triangles: &[[u32; 3]],
) -> impl Iterator<Item = DVec3> {
    let corners = |triangle: &[u32; 3]| triangle.map(|index| vertices[index as usize]);
    triangles.iter().map(corners).map(face_normal)
}

fn face_normal([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a).normalize_or_zero()
}
