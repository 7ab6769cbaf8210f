//! Cuts polygons into triangles.

use glam::{DVec2, DVec3};
use manifold_rust::polygon;

use super::linalg::vec2;

/// Asks the kernel to choose a tolerance from the size of the polygons.
const DEFAULT_EPSILON: f64 = -1.0;

/// The triangles that fill `outlines`, of which the holes run clockwise. The corners are numbered
/// through all the outlines in order.
pub(crate) fn triangulate(outlines: &[Vec<DVec2>]) -> Vec<[u32; 3]> {
    let polygons = outlines
        .iter()
        .map(|outline| outline.iter().copied().map(vec2).collect())
        .collect();
    polygon::triangulate(&polygons, DEFAULT_EPSILON, false)
        .into_iter()
        .map(|triangle| [triangle.x, triangle.y, triangle.z].map(|corner| corner as u32))
        .collect()
}

/// Adds to `triangles` those of a polygon in space, which has three corners or more and need not
/// be convex. They face the way that it does, and keep all its edges.
pub(crate) fn triangulate_face(vertices: &[DVec3], corners: &[u32], triangles: &mut Vec<[u32; 3]>) {
    if let &[a, b, c] = corners {
        triangles.push([a, b, c]);
        return;
    }

    let origin = vertices[corners[0] as usize];
    let points = corners
        .iter()
        .map(|&index| vertices[index as usize] - origin);
    let area_vector = points.clone().zip(points.clone().skip(1));
    let area_vector: DVec3 = area_vector.map(|(from, to)| from.cross(to)).sum();

    let found = area_vector.try_normalize().map(|normal| {
        let across = normal.any_orthonormal_vector();
        let up = normal.cross(across);
        let outline = points.map(|point| DVec2::new(point.dot(across), point.dot(up)));
        triangulate(&[outline.collect()])
    });
    match found.filter(|found| found.len() == corners.len() - 2) {
        Some(found) => {
            let of_mesh = |triangle: [u32; 3]| triangle.map(|corner| corners[corner as usize]);
            triangles.extend(found.into_iter().map(of_mesh));
        }
        // A polygon with no area has no plane, and a fan closes the mesh as well as anything.
        None => {
            let fan = corners[1..].windows(2);
            triangles.extend(fan.map(|edge| [corners[0], edge[0], edge[1]]));
        }
    }
}
