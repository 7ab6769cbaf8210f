//! Keeps a mesh watertight for readers that weld its vertices by position.

use glam::DVec3;
use hashbrown::HashSet;

use crate::Mesh;

/// The bits after the binary point in the significand of an `f32`.
const F32_FRACTION_BITS: f64 = 23.0;

/// A power of two whose every multiple, up to `largest_coordinate`, is exact in single precision.
pub(super) fn single_precision_step(largest_coordinate: f64) -> f64 {
    (largest_coordinate.log2().ceil() - F32_FRACTION_BITS).exp2()
}

fn vertices(meshes: &[Mesh]) -> impl Iterator<Item = DVec3> {
    meshes.iter().flat_map(|mesh| &mesh.vertices).copied()
}

fn step_for(meshes: &[Mesh]) -> f64 {
    let coordinates = vertices(meshes).map(|vertex| vertex.abs().max_element());
    single_precision_step(coordinates.fold(0.0, f64::max))
}

/// Whether a reader might take two of the vertices for one.
pub(crate) fn would_weld(meshes: &[Mesh]) -> bool {
    let step = step_for(meshes);
    let mut taken = HashSet::with_capacity(meshes.iter().map(|mesh| mesh.vertices.len()).sum());
    // Rounding to single precision comes first, or two vertices that it makes equal could still
    // fall on either side of a cell's border.
    let cell = |vertex: DVec3| (vertex.as_vec3().as_dvec3() / step).round().as_ivec3();
    !vertices(meshes).all(|vertex| taken.insert(cell(vertex)))
}

/// Rounds the vertices to single precision, and nudges any that would land on another.
///
/// STL has no indices, so its readers weld vertices by position. Two that round to the same point
/// would pinch the surface, or join two of the meshes.
pub(crate) fn keep_vertices_apart(meshes: &mut [Mesh]) {
    let step = step_for(meshes);
    let mut taken = HashSet::with_capacity(meshes.iter().map(|mesh| mesh.vertices.len()).sum());
    for vertex in meshes.iter_mut().flat_map(|mesh| &mut mesh.vertices) {
        let mut cell = (*vertex / step).round().as_ivec3();
        let mut axis = 0;
        while !taken.insert(cell) {
            cell[axis] += 1;
            axis = (axis + 1) % 3;
        }
        *vertex = cell.as_dvec3() * step;
    }
}
