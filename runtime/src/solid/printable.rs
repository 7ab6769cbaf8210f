//! A whole model as one mesh that is fit to print.

use std::sync::Arc;

use glam::DVec3;
use hashbrown::HashSet;
use polyvm_vm::Fault;

use super::Kernel;
use super::unite::bounds_of;
use crate::text::{counted, rounded};
use crate::{Bounds, Geometry, Mesh, Part, Progress, Rgba};

/// Enough to get a thickness of up to half the longest side right to six digits.
const FITTING_ROUNDS: usize = 20;

/// What the user has asked of the solid.
#[derive(Clone, Copy, Debug, Default)]
pub struct PrintOptions {
    /// Of lines, grids and dots, in the units of the result.
    pub thickness: Option<f64>,
    /// The length that the longest side is to have.
    pub longest_side: Option<f64>,
}

pub struct Printable {
    pub part: Part,
    /// Hollows inside a piece do not count.
    pub pieces: usize,
}

impl Printable {
    pub(crate) fn of(
        parts: &[Part],
        options: PrintOptions,
        kernel: &Kernel,
        progress: &Arc<Progress>,
    ) -> Result<Self, Fault> {
        let scale_for = |bounds: Option<Bounds>| {
            let scale = options
                .longest_side
                .zip(bounds)
                .map(|(wanted, bounds)| wanted / bounds.size().max_element());
            scale.filter(|scale| scale.is_finite()).unwrap_or(1.0)
        };
        let thickness = options.thickness.map(|thickness| {
            // Rods stick out, and so change the scale that their own thickness depends on.
            let (flat, rods) = (
                bounds_of(parts),
                bounds_of(parts.iter().filter(|part| part.mesh().triangles.is_empty())),
            );
            (0..FITTING_ROUNDS).fold(0.0, |before: f64, _| {
                let rods = rods.map(|Bounds { low, high }| Bounds {
                    low: low - before / 2.0,
                    high: high + before / 2.0,
                });
                thickness / scale_for(flat.into_iter().chain(rods).reduce(Bounds::union))
            })
        });
        let body = kernel.unite(parts, thickness, progress)?;
        if body.bounds().is_none() {
            return Err(
                "there is nothing to make a solid of: the model has no part with any size".into(),
            );
        }
        let (mut mesh, scale) = (body.mesh(), scale_for(body.bounds()));
        mesh.vertices.iter_mut().for_each(|vertex| *vertex *= scale);
        let pieces = count_pieces(&mesh);
        keep_vertices_apart(&mut mesh);
        let color = Some(parts[0].color)
            .filter(|&first| parts.iter().all(|part| part.color == first))
            .unwrap_or(Rgba::WHITE);
        Ok(Self {
            part: Part {
                geometry: Geometry::Mesh(Arc::new(mesh)),
                transform: Default::default(),
                color,
            },
            pieces,
        })
    }

    pub(crate) fn describe(&self) -> String {
        let (mesh, pieces) = (self.part.mesh(), counted(self.pieces as u64, "piece"));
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

/// The shells that face outwards.
fn count_pieces(mesh: &Mesh) -> usize {
    fn root(parents: &mut [u32], mut vertex: u32) -> usize {
        while parents[vertex as usize] != vertex {
            parents[vertex as usize] = parents[parents[vertex as usize] as usize];
            vertex = parents[vertex as usize];
        }
        vertex as usize
    }
    let mut parents: Vec<_> = (0..mesh.vertices.len() as u32).collect();
    for (a, b) in mesh
        .triangles
        .iter()
        .flat_map(|&[a, b, c]| [(a, b), (a, c)])
    {
        let (a, b) = (root(&mut parents, a), root(&mut parents, b));
        parents[b] = a as u32;
    }
    let mut volumes = vec![0.0; parents.len()];
    for triangle in &mesh.triangles {
        let shell = root(&mut parents, triangle[0]);
        let [a, b, c] =
            triangle.map(|corner| mesh.vertices[corner as usize] - mesh.vertices[shell]);
        volumes[shell] += a.dot(b.cross(c));
    }
    volumes.into_iter().filter(|&volume| volume > 0.0).count()
}

/// STL has no indices, so its readers weld vertices by position. Two that round to one would pinch the surface.
fn keep_vertices_apart(mesh: &mut Mesh) {
    let reach = mesh
        .vertices
        .iter()
        .fold(0.0, |reach, vertex| vertex.abs().max_element().max(reach));
    // Every multiple of this step, up to the reach, is a number in single precision.
    let (step, mut taken) = ((reach.log2().ceil() - 23.0).exp2(), HashSet::new());
    for vertex in &mut mesh.vertices {
        let mut cell = (*vertex / step).round().as_ivec3();
        for axis in (0..3).cycle() {
            if taken.insert(cell) {
                break;
            }
            cell[axis] += 1;
        }
        *vertex = cell.as_dvec3() * step;
    }
}
