//! The surface of the region where a sampled function is negative, by marching cubes.
//!
//! The samples lie on a grid, and are taken in one layer at a time. Each edge of the grid between a
//! sample inside and one outside gets a vertex, where the line between their values crosses zero.
//! Each cell then joins the vertices on its edges, as `cases` lists for its eight signs.
//!
//! The grid is wrapped in a margin of samples that are all outside, which closes the surface. The
//! vertex on an edge into the margin is put at the sample inside, so the solid ends exactly at the
//! faces of the box.
//!
//! The kernel has a level set of its own, on tetrahedra. For the same length of edge it takes twice
//! the samples and makes three times the triangles, and it cannot be fed from bytecode.

mod cases;
mod zeros;

use glam::DVec3;
use hashbrown::HashMap;

use self::cases::CASES;
use self::zeros::{Samples, settle_zeros};
use super::add_vertex;
use crate::{Bounds, Mesh};

/// How near to a sample a vertex may come, as a share of its edge. Where the function is exactly
/// zero, several vertices would otherwise coincide, and a slicer would weld them into a knot.
const MIN_EDGE_SHARE: f64 = 0.001;

/// The value of the samples in the margin.
const OUTSIDE: f64 = f64::INFINITY;

/// The places of the samples: a box, cut into cells of nearly equal sides.
#[derive(Clone, Copy)]
pub(crate) struct Grid {
    bounds: Bounds,
    /// The number of cells along each axis.
    cells: DVec3,
}

impl Grid {
    /// The grid with cells no longer than `edge`.
    pub fn new(bounds: Bounds, edge: f64) -> Self {
        let cells = (bounds.size() / edge).ceil().max(DVec3::ONE);
        Self { bounds, cells }
    }

    pub fn sample_count(&self) -> f64 {
        (self.cells + 1.0).element_product()
    }

    /// The coordinates of the samples along one axis, from one face of the box to the other.
    pub fn coordinates(&self, axis: usize) -> Vec<f64> {
        let cells = self.cells[axis];
        let step = self.bounds.size()[axis] / cells;
        let inner = (0..cells as usize).map(|index| self.bounds.low[axis] + index as f64 * step);
        inner.chain([self.bounds.high[axis]]).collect()
    }
}

/// One layer of samples, with its margin, row after row.
#[derive(Default)]
struct Layer {
    values: Vec<f64>,
    /// For each sample, the vertices on the edges that lead from it along x, y and z. Only those of
    /// edges that cross the surface have a meaning.
    vertices: Vec<[u32; 3]>,
}

/// A surface that is being built.
pub(crate) struct Isosurface {
    /// The coordinates along each axis. Those of the margin repeat those of the faces.
    coordinates: [Vec<f64>; 3],
    /// The last two layers that were given. The later waits for the next, which its zeros need.
    recent: [Samples; 2],
    below: Layer,
    above: Layer,
    /// The index along z of the layer `above`.
    level: usize,
    /// The vertices at samples on the box's own edges, which have two or three edges into the
    /// margin and need just one vertex for them all.
    rim_vertices: HashMap<[usize; 3], u32>,
    mesh: Mesh,
}

impl Isosurface {
    pub fn new(grid: &Grid) -> Self {
        let coordinates = [0, 1, 2].map(|axis| {
            let inner = grid.coordinates(axis);
            [&inner[..1], &inner, &inner[inner.len() - 1..]].concat()
        });
        let len = coordinates[0].len() * coordinates[1].len();
        let margin = || Layer {
            values: vec![OUTSIDE; len],
            vertices: vec![[0; 3]; len],
        };
        Self {
            coordinates,
            recent: Default::default(),
            below: margin(),
            above: margin(),
            level: 0,
            rim_vertices: HashMap::new(),
            mesh: Mesh::default(),
        }
    }

    pub fn triangle_count(&self) -> usize {
        self.mesh.triangles.len()
    }

    /// Takes the next layer up, as rows along x. No value is NaN.
    pub fn add_layer(&mut self, next: Samples) {
        let [before, mut waiting] = std::mem::take(&mut self.recent);
        if !waiting.is_empty() {
            settle_zeros(&before, &mut waiting, &next);
            self.march(&waiting);
        }
        self.recent = [waiting, next];
    }

    /// Closes the surface, once it has had all its layers.
    pub fn finish(mut self) -> Mesh {
        self.add_layer(Vec::new());
        self.march(&[]);
        self.mesh
    }

    /// Goes up by one layer. With no rows, it is the margin.
    fn march(&mut self, rows: &[Vec<f64>]) {
        std::mem::swap(&mut self.below, &mut self.above);
        self.level += 1;

        self.above.values.fill(OUTSIDE);
        let padded_rows = self
            .above
            .values
            .chunks_exact_mut(self.coordinates[0].len());
        for (padded, row) in padded_rows.skip(1).zip(rows) {
            padded[1..=row.len()].copy_from_slice(row);
        }
        self.add_vertices();
        self.add_triangles();
    }

    /// Adds the vertices within the new layer, and between it and the last.
    fn add_vertices(&mut self) {
        let width = self.coordinates[0].len();
        let z = self.level;
        for y in 0..self.coordinates[1].len() - 1 {
            for x in 0..width - 1 {
                let at = y * width + x;
                let here = self.above.values[at];
                let crosses = |other: f64| (other < 0.0) != (here < 0.0);

                for (axis, stride) in [(0, 1), (1, width)] {
                    let next = self.above.values[at + stride];
                    if crosses(next) {
                        self.above.vertices[at][axis] = self.vertex([x, y, z], axis, here, next);
                    }
                }
                let under = self.below.values[at];
                if crosses(under) {
                    self.below.vertices[at][2] = self.vertex([x, y, z - 1], 2, under, here);
                }
            }
        }
    }

    /// The vertex on the edge from the sample `start` along `axis`, whose ends have these values.
    fn vertex(&mut self, mut start: [usize; 3], axis: usize, from: f64, to: f64) -> u32 {
        let mut position = DVec3::from_array([0, 1, 2].map(|k| self.coordinates[k][start[k]]));
        let last_inner = self.coordinates.each_ref().map(|along| along.len() - 2);

        if (1..last_inner[axis]).contains(&start[axis]) {
            // With infinite values the quotient may be NaN, which `max` passes over.
            let share = (from / (from - to)).max(MIN_EDGE_SHARE);
            let length = self.coordinates[axis][start[axis] + 1] - position[axis];
            position[axis] += length * share.min(1.0 - MIN_EDGE_SHARE);
            return add_vertex(&mut self.mesh, position);
        }

        // The edge leads into the margin, so the vertex is at its other end.
        start[axis] = start[axis].max(1);
        let faces = (0..3).filter(|&k| start[k] == 1 || start[k] == last_inner[k]);
        if faces.count() == 1 {
            return add_vertex(&mut self.mesh, position);
        }
        let shared = self.rim_vertices.entry(start);
        *shared.or_insert_with(|| add_vertex(&mut self.mesh, position))
    }

    /// Adds the triangles of the cells between the new layer and the last.
    fn add_triangles(&mut self) {
        let cases = &*CASES;
        let width = self.coordinates[0].len();
        let layers = [&self.below, &self.above];
        // The bits of a case for the four corners that share one x.
        let signs = |at: usize| {
            let bit = |layer: &Layer, at: usize| usize::from(layer.values[at] < 0.0);
            bit(layers[0], at)
                | bit(layers[0], at + width) << 2
                | bit(layers[1], at) << 4
                | bit(layers[1], at + width) << 6
        };

        for row_start in (0..self.above.values.len() - width).step_by(width) {
            let mut left = 0;
            for at in row_start..row_start + width - 1 {
                let right = signs(at + 1);
                for edges in &cases[left | right << 1] {
                    let [a, b, c] = edges.map(|edge| {
                        let corner = usize::from(edge.corner);
                        let sample = at + (corner & 1) + (corner >> 1 & 1) * width;
                        layers[corner >> 2].vertices[sample][usize::from(edge.axis)]
                    });
                    // Along the box's edges, the cells of the margin collapse.
                    if a != b && b != c && c != a {
                        self.mesh.triangles.push([a, b, c]);
                    }
                }
                left = right;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use hashbrown::HashSet;

    use super::*;

    /// The surface of a unit cube's grid whose samples are inside where `signs` has a bit set.
    fn surface(cells: usize, signs: u64) -> Mesh {
        let bounds = Bounds {
            low: DVec3::ZERO,
            high: DVec3::ONE,
        };
        let mut surface = Isosurface::new(&Grid::new(bounds, 1.0 / cells as f64));
        let mut values = (0..).map(|bit| if signs >> bit & 1 == 1 { -1.0 } else { 1.0 });
        for _ in 0..=cells {
            let rows = (0..=cells).map(|_| values.by_ref().take(cells + 1).collect());
            surface.add_layer(rows.collect());
        }
        surface.finish()
    }

    #[test]
    fn every_pattern_of_signs_gives_a_manifold_mesh_that_faces_outwards() {
        let single_cells = (1..256).map(|case| surface(1, case));
        let scattered = (1..500_u64).map(|k| surface(3, k.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        for mesh in single_cells.chain(scattered) {
            let mut edges = HashSet::new();
            for &[a, b, c] in &mesh.triangles {
                assert!(
                    [(a, b), (b, c), (c, a)]
                        .into_iter()
                        .all(|edge| edges.insert(edge))
                );
            }
            assert!(edges.iter().all(|&(a, b)| edges.contains(&(b, a))));
            assert!(mesh.volume() > 0.0);
        }
    }

    #[test]
    fn a_function_that_is_negative_everywhere_fills_the_box() {
        assert!((surface(3, u64::MAX).volume() - 1.0).abs() < 1e-12);
    }
}
