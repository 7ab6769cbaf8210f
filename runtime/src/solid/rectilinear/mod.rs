//! Unites boxes that share their axes, with no general boolean.
//!
//! Their union is an orthogonal polyhedron, which its corners alone determine. The boxes are moved
//! onto an integer lattice, so all that follows is exact. `corners` finds the corners, and `faces`
//! joins those of each plane with triangles.
//!
//! The solid starts only at even coordinates, and ends only at odd ones. No box then ends in a
//! plane where another starts, so two boxes either overlap or stand apart. They never meet in just
//! an edge or a point, and the surface is a manifold.
//!
//! For example, take boxes that span 0 to 998 and 1000 to 2000 along x. Snapping moves the faces
//! at 998 and 1000 outwards, to 1000 and 998. Dilating by 4 then gives -4 to 1005 and 994 to 2005.

mod corners;
mod faces;
mod frames;

use std::cmp::Ordering;

use glam::{DAffine3, DMat3, IVec3};
use polyvm_vm::{Control, Fault};

use self::corners::{Cuboid, find_corners};
pub(super) use self::frames::{FrameCensus, Frames};
use crate::Mesh;

/// How many lattice steps further each colour is dilated than the one before it. That is the least
/// that keeps even coordinates even.
pub(super) const STEPS_PER_COLOR: i32 = 2;

/// Which of the boxes a surface encloses.
#[derive(Clone, Copy)]
pub(super) enum Selection {
    All,
    /// Those of the colour that has this number.
    Color(u8),
    /// The same, less those of later colours.
    ColorLessLater(u8),
}

#[derive(Clone, Copy)]
struct LatticeBox {
    low: IVec3,
    high: IVec3,
    color: u8,
}

/// Boxes whose edges all run along the axes of one frame.
pub(super) struct AlignedBoxes {
    to_world: DMat3,
    to_lattice: DMat3,
    /// By how many lattice steps two faces may differ and still be meant to lie in one plane.
    tolerance: f64,
    boxes: Vec<LatticeBox>,
}

impl AlignedBoxes {
    /// `frame` is right-handed and has axes of length 1. `step` and `margin` are in the world.
    pub fn new(frame: DMat3, step: f64, margin: f64) -> Self {
        Self {
            to_world: frame * step,
            to_lattice: frame.inverse() / step,
            tolerance: margin / step,
            boxes: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.boxes.is_empty()
    }

    /// Whether each edge of the unit cube under `matrix` runs along one of the axes.
    pub fn suits(&self, matrix: DMat3) -> bool {
        let edges = (self.to_lattice * matrix).abs();
        (0..3).all(|index| {
            let edge = edges.col(index);
            edge.element_sum() - edge.max_element() < self.tolerance / 2.0
        })
    }

    /// Adds the unit cube under a transform that [suits](Self::suits) the frame.
    pub fn push(&mut self, transform: DAffine3, color: u8) {
        let edges = self.to_lattice * transform.matrix3;
        let center = self.to_lattice * transform.transform_point3([0.5; 3].into());
        let reach = (edges.x_axis.abs() + edges.y_axis.abs() + edges.z_axis.abs()) / 2.0;
        self.boxes.push(LatticeBox {
            low: (center - reach).round().as_ivec3(),
            high: (center + reach).round().as_ivec3(),
            color,
        });
    }

    /// Moves nearly coplanar faces into common planes, and then outwards by at least `steps`.
    pub fn snap_and_dilate(&mut self, steps: i32) {
        for axis in 0..3 {
            let clusters = self.clusters(axis);
            let cluster = |face| clusters[clusters.partition_point(|&[_, last]| last < face)];
            for LatticeBox { low, high, color } in &mut self.boxes {
                let dilation = steps + STEPS_PER_COLOR * i32::from(*color);
                low[axis] = (cluster(low[axis])[0] - dilation) & !1;
                high[axis] = (cluster(high[axis])[1] + dilation) | 1;
            }
        }
    }

    /// The first and the last coordinate of each run of faces that lie within the tolerance.
    fn clusters(&self, axis: usize) -> Vec<[i32; 2]> {
        let faces = self.boxes.iter();
        let faces = faces.flat_map(|cuboid| [cuboid.low[axis], cuboid.high[axis]]);
        let mut clusters: Vec<[i32; 2]> = Vec::new();
        for face in sorted_and_distinct(faces) {
            match clusters.last_mut() {
                Some([first, last]) if f64::from(face - *first) <= self.tolerance => *last = face,
                _ => clusters.push([face, face]),
            }
        }
        clusters
    }

    /// The surface of some of the boxes, once they have been [dilated](Self::snap_and_dilate).
    pub fn surface(&self, selection: Selection, control: &Control) -> Result<Mesh, Fault> {
        let cuboids = self
            .boxes
            .iter()
            .filter_map(|cuboid| cuboid.select(selection));
        let corners = find_corners(cuboids.collect(), control)?;
        let vertices = corners
            .iter()
            .map(|corner| self.to_world * corner.at.as_dvec3());
        Ok(Mesh {
            vertices: vertices.collect(),
            triangles: faces::triangulate(&corners, control)?,
            ..Mesh::default()
        })
    }
}

impl LatticeBox {
    /// What the box adds to the selection or cuts from it, if anything.
    fn select(self, selection: Selection) -> Option<Cuboid> {
        let is_cut = match selection {
            Selection::All => false,
            Selection::Color(color) => (self.color == color).then_some(false)?,
            Selection::ColorLessLater(color) => match self.color.cmp(&color) {
                Ordering::Less => return None,
                order => order.is_gt(),
            },
        };
        // The solid ends where a cut starts, so a cut gives up a step to start at odd coordinates.
        Some(Cuboid {
            low: self.low + i32::from(is_cut),
            high: self.high - i32::from(is_cut),
            is_cut,
        })
    }
}

fn sorted_and_distinct(coordinates: impl Iterator<Item = i32>) -> Vec<i32> {
    let mut coordinates: Vec<_> = coordinates.collect();
    coordinates.sort_unstable();
    coordinates.dedup();
    coordinates.shrink_to_fit();
    coordinates
}

#[cfg(test)]
mod tests {
    use glam::DVec3;
    use hashbrown::HashSet;
    use rand_mt::Mt;

    use super::*;

    /// The boxes of the test have their faces on a grid with this many cells a side.
    const CELLS: u32 = 90;

    /// The side of one of those cells, in lattice steps.
    const CELL: f64 = 10_000.0;

    /// Panics unless each edge has one triangle on either side, and no triangle is flat.
    fn assert_is_manifold(mesh: &Mesh) {
        let mut edges = HashSet::new();
        for &[a, b, c] in &mesh.triangles {
            assert!(edges.insert((a, b)) && edges.insert((b, c)) && edges.insert((c, a)));
            let [a, b, c] = [a, b, c].map(|corner| mesh.vertices[corner as usize]);
            assert_ne!((b - a).cross(c - a), DVec3::ZERO);
        }
        assert!(edges.iter().all(|&(from, to)| edges.contains(&(to, from))));
    }

    #[test]
    fn random_boxes_give_the_volume_and_area_of_their_cells() {
        let mut random = Mt::new(1);
        // Few cells make boxes touch in every way, and many make the search divide its space.
        let sizes = [(3, 2, 6); 150].into_iter().chain([(7, 3, 60); 30]);
        for (cells, longest, count) in sizes.chain([(CELLS, 9, 400)]) {
            let mut boxes = AlignedBoxes::new(DMat3::IDENTITY, 1.0, 16.0);
            let mut filled = [HashSet::new(), HashSet::new()];
            for _ in 0..count {
                let mut draw = |end| IVec3::from([(); 3].map(|()| (random.next_u32() % end) as _));
                let low = draw(cells);
                let size = draw(longest) + 1;
                let color = draw(2).x as usize;
                let frame = DAffine3::from_translation(low.as_dvec3() * CELL)
                    * DAffine3::from_scale(size.as_dvec3() * CELL);
                boxes.push(frame, color as u8);
                let cell = |k| IVec3::new(k % size.x, k / size.x % size.y, k / size.x / size.y);
                filled[color].extend((0..size.element_product()).map(|k| low + cell(k)));
            }
            boxes.snap_and_dilate(2);

            for (selection, cells) in [
                (Selection::All, &filled[0] | &filled[1]),
                (Selection::Color(0), filled[0].clone()),
                (Selection::ColorLessLater(0), &filled[0] - &filled[1]),
            ] {
                let mesh = boxes.surface(selection, &Control::default()).unwrap();
                assert_is_manifold(&mesh);
                let volume = mesh.volume() / CELL.powi(3);
                assert!((volume - cells.len() as f64).abs() <= 0.005 * volume + 0.01);

                // A triangle that lay folded over others would add to the area.
                let sides = IVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
                let open_sides = sides.flat_map(|side| {
                    let cells = &cells;
                    cells
                        .iter()
                        .filter(move |&&at| !cells.contains(&(at + side)))
                });
                let areas = mesh.triangles.iter().map(|triangle| {
                    let [a, b, c] = triangle.map(|corner| mesh.vertices[corner as usize] / CELL);
                    (b - a).cross(c - a).length() / 2.0
                });
                let area: f64 = areas.sum();
                assert!((area - open_sides.count() as f64).abs() <= 0.005 * area + 0.01);
            }
        }
    }
}
