//! A whole model as one mesh that is fit to print.

use std::sync::Arc;

use glam::DVec3;
use hashbrown::HashSet;
use polyvm_vm::Fault;

use super::Kernel;
use super::unite::bounds_of;
use crate::text::{counted, rounded};
use crate::{Bounds, Geometry, Mesh, Part, Progress, Rgba};

/// The rounds of fixed-point iteration in [`PrintOptions::thickness_in_model`]. They are enough to
/// get a thickness of up to half the longest side right to six digits.
const FITTING_ROUNDS: usize = 20;

/// The bits after the binary point in the significand of an `f32`.
const F32_FRACTION_BITS: f64 = 23.0;

/// What the user has asked of the solid.
#[derive(Clone, Copy, Debug, Default)]
pub struct PrintOptions {
    /// The thickness of lines, grids and dots, in the units of the result.
    pub thickness: Option<f64>,
    /// The length that the longest side is to have.
    pub longest_side: Option<f64>,
}

impl PrintOptions {
    /// The factor that gives a model with these bounds the longest side that was asked for.
    fn scale_for(self, bounds: Option<Bounds>) -> f64 {
        let (Some(wanted), Some(bounds)) = (self.longest_side, bounds) else {
            return 1.0;
        };
        let scale = wanted / bounds.size().max_element();
        if scale.is_finite() { scale } else { 1.0 }
    }

    /// The thickness that was asked for, in the model's units before scaling.
    ///
    /// Rods stick out of the model, and so change the scale on which their own thickness depends.
    /// Iterating finds the thickness at which the two agree.
    fn thickness_in_model(self, parts: &[Part]) -> Option<f64> {
        let wanted = self.thickness?;
        let model = bounds_of(parts);
        let rods = bounds_of(parts.iter().filter(|part| part.mesh().triangles.is_empty()));

        let mut thickness = 0.0;
        for _ in 0..FITTING_ROUNDS {
            let thickened = rods.map(|Bounds { low, high }| Bounds {
                low: low - thickness / 2.0,
                high: high + thickness / 2.0,
            });
            let bounds = model.into_iter().chain(thickened).reduce(Bounds::union);
            thickness = wanted / self.scale_for(bounds);
        }
        Some(thickness)
    }
}

/// A model as one watertight mesh, at its final size.
pub struct Printable {
    pub part: Part,
    /// The number of separate pieces. Hollows inside a piece do not count.
    pub pieces: usize,
}

impl Printable {
    /// Unites and scales `parts`. The result keeps their colour if they all have the same one.
    pub(crate) fn of(
        parts: &[Part],
        options: PrintOptions,
        kernel: &Kernel,
        progress: &Arc<Progress>,
    ) -> Result<Self, Fault> {
        let body = kernel.unite(parts, options.thickness_in_model(parts), progress)?;
        if body.bounds().is_none() {
            return Err(
                "there is nothing to make a solid of: the model has no part with any size".into(),
            );
        }

        let mut mesh = body.mesh();
        let scale = options.scale_for(body.bounds());
        for vertex in &mut mesh.vertices {
            *vertex *= scale;
        }
        let pieces = count_pieces(&mesh);
        keep_vertices_apart(&mut mesh);

        let first_color = parts[0].color;
        let is_one_color = parts.iter().all(|part| part.color == first_color);
        let part = Part {
            geometry: Geometry::Mesh(Arc::new(mesh)),
            transform: Default::default(),
            color: if is_one_color {
                first_color
            } else {
                Rgba::WHITE
            },
        };
        Ok(Self { part, pieces })
    }

    /// A summary in one line, for the user.
    pub(crate) fn describe(&self) -> String {
        let mesh = self.part.mesh();
        let pieces = counted(self.pieces as u64, "piece");
        let size = Bounds::around(self.part.vertices())
            .map_or(DVec3::ZERO, Bounds::size)
            .to_array()
            .map(|side| rounded(side, 3));
        let triangles = counted(mesh.triangles.len() as u64, "triangle");
        format!(
            "a solid in {pieces}: volume {}, size {}, {triangles}",
            rounded(mesh.volume(), 4),
            size.join(" x ")
        )
    }
}

/// The representative of `vertex` in a union-find forest. It halves the path as it goes.
fn find_root(parents: &mut [u32], mut vertex: u32) -> usize {
    while parents[vertex as usize] != vertex {
        parents[vertex as usize] = parents[parents[vertex as usize] as usize];
        vertex = parents[vertex as usize];
    }
    vertex as usize
}

/// Counts the connected shells whose signed volume is positive. The shell of a hollow faces
/// inwards, so its volume is negative.
fn count_pieces(mesh: &Mesh) -> usize {
    let mut parents: Vec<_> = (0..mesh.vertices.len() as u32).collect();
    for &[first, second, third] in &mesh.triangles {
        for other in [second, third] {
            let root = find_root(&mut parents, first);
            let other_root = find_root(&mut parents, other);
            parents[other_root] = root as u32;
        }
    }

    // Measuring from one of the shell's own vertices keeps a small, distant shell accurate.
    let mut volumes = vec![0.0; parents.len()];
    for triangle in &mesh.triangles {
        let shell = find_root(&mut parents, triangle[0]);
        let [a, b, c] =
            triangle.map(|corner| mesh.vertices[corner as usize] - mesh.vertices[shell]);
        volumes[shell] += a.dot(b.cross(c));
    }
    volumes.into_iter().filter(|&volume| volume > 0.0).count()
}

/// Rounds the vertices to single precision, and nudges any that would land on another.
///
/// STL has no indices, so its readers weld vertices by position. Two that round to the same point
/// would pinch the surface.
fn keep_vertices_apart(mesh: &mut Mesh) {
    let largest_coordinate = mesh.vertices.iter().fold(0.0, |largest, vertex| {
        vertex.abs().max_element().max(largest)
    });
    // Every multiple of this step, up to the largest coordinate, is exact in single precision.
    let step = (largest_coordinate.log2().ceil() - F32_FRACTION_BITS).exp2();

    let mut taken = HashSet::new();
    for vertex in &mut mesh.vertices {
        let mut cell = (*vertex / step).round().as_ivec3();
        let mut axis = 0;
        while !taken.insert(cell) {
            cell[axis] += 1;
            axis = (axis + 1) % 3;
        }
        *vertex = cell.as_dvec3() * step;
    }
}
