//! The table of normals that all the items of one round shape share.

use glam::DVec3;
use hashbrown::HashMap;
use polyvm_runtime::Mesh;
use polyvm_runtime::geometry::Surface;

/// The normals of a round shape, before any transform.
pub(crate) struct Normals {
    pub directions: Vec<DVec3>,
    /// For each corner of each triangle, the index of its direction.
    pub corners: Vec<[u32; 3]>,
}

impl Normals {
    pub(super) fn of(surface: Surface, mesh: &Mesh) -> Self {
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
            surface.corner_normals(points).map(&mut index_of)
        });
        Self {
            corners: corners.collect(),
            directions,
        }
    }
}
