//! Keeps a mesh watertight for readers that weld its vertices by position.

use hashbrown::HashSet;

use crate::Mesh;

/// The bits after the binary point in the significand of an `f32`.
const F32_FRACTION_BITS: f64 = 23.0;

/// A power of two whose every multiple, up to `largest_coordinate`, is exact in single precision.
pub(super) fn single_precision_step(largest_coordinate: f64) -> f64 {
    (largest_coordinate.log2().ceil() - F32_FRACTION_BITS).exp2()
}

/// Rounds the vertices to single precision, and nudges any that would land on another.
///
/// STL has no indices, so its readers weld vertices by position. Two that round to the same point
/// would pinch the surface, or join two of the meshes.
pub(crate) fn keep_vertices_apart(meshes: &mut [Mesh]) {
    let vertices = meshes.iter().flat_map(|mesh| &mesh.vertices);
    let largest_coordinate = vertices.fold(0.0, |largest, vertex| {
        vertex.abs().max_element().max(largest)
    });
    let step = single_precision_step(largest_coordinate);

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
