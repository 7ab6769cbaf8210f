//! Turns the parts of a model into operands whose union has no cracks.
//!
//! Parts are placed in single precision, so faces that should coincide differ by its rounding, and
//! an exact union would keep the sliver between them. Every operand is therefore dilated by a
//! margin that is larger than the rounding. Each colour is dilated a little more than the one
//! before it, so that it cuts cleanly through a face that the two share.
//!
//! Lines, grids, dots and flat parts have no volume, so they are given a thickness here too.

use glam::{DAffine3, DMat3, DVec3};
use polyvm_vm::Fault;

use super::Body;
use super::convex::ConvexShape;
use super::operand::{UnionOperand, centroid};
use super::rectilinear::{AlignedBoxes, Frames, STEPS_PER_COLOR};
use super::weld::single_precision_step;
use crate::text::grouped;
use crate::{Bounds, Geometry, Part};

/// How far each part is dilated, as a fraction of the largest coordinate. It is about thirty steps
/// of single precision, which covers the rounding that a chain of transforms gathers.
const RELATIVE_MARGIN: f64 = 4e-6;

/// In a model of aligned boxes alone, snapping closes the cracks. They are dilated by just these
/// lattice steps, so that those that meet in an edge still overlap once the result is rounded.
const SNAPPED_DILATION_STEPS: i32 = 4;

/// The most triangles that the kernel may take in. At this size the operands alone need gigabytes.
const MAX_TRIANGLES: usize = 20_000_000;

/// A grid that must be stretched by more than this to reach its thickness is so flat that the
/// directions of its axes cannot be trusted.
const MAX_STRETCH: f64 = 1e4;

/// Rods that take up this fraction of a grid's side leave no opening worth having between them.
const MAX_ROD_FRACTION: f64 = 0.99;

/// The least sine of the angle between two directions for them to count as clearly different. Of
/// three perpendicular axes, at least two pass this test against any direction.
const MIN_AXIS_SINE: f64 = 0.5;

/// How many margins the vertices of a hull or a mesh move outwards. A face that slants away from
/// that direction moves less than its corners do, so one margin would not be enough.
const VERTEX_DILATION: f64 = 4.0;

/// A flat part is at least this many times as wide as it is made thick, so that it keeps its shape.
const MIN_FLAT_ASPECT: f64 = 10.0;

fn columns(matrix: DMat3) -> [DVec3; 3] {
    [matrix.x_axis, matrix.y_axis, matrix.z_axis]
}

/// `transform`, after scaling the unit cube about its centre.
fn scaled_about_center(transform: DAffine3, scale: DVec3) -> DAffine3 {
    transform * DAffine3::from_translation((1.0 - scale) / 2.0) * DAffine3::from_scale(scale)
}

/// The distances between the opposite faces of the unit cube under `matrix`.
fn face_distances(matrix: DMat3) -> DVec3 {
    let [x, y, z] = columns(matrix);
    let distance = |edge: DVec3, normal: DVec3| edge.dot(normal.normalize_or_zero()).abs();
    DVec3::new(
        distance(x, y.cross(z)),
        distance(y, z.cross(x)),
        distance(z, x.cross(y)),
    )
}

/// A rotation whose first axis is `along`, and whose second is as near as it can be to an axis of
/// `frame`.
fn orthonormal_basis(along: DVec3, frame: DMat3) -> DMat3 {
    let x = along.normalize_or(DVec3::X);
    let across = columns(frame).map(|axis| axis.normalize_or_zero().reject_from_normalized(x));
    let y = match across
        .into_iter()
        .find(|axis| axis.length() > MIN_AXIS_SINE)
    {
        Some(axis) => axis.normalize(),
        None => x.any_orthonormal_vector(),
    };
    DMat3::from_cols(x, y, x.cross(y))
}

/// Fails if the kernel cannot be given this many triangles.
pub(super) fn check_triangle_count(triangles: usize) -> Result<(), Fault> {
    if triangles <= MAX_TRIANGLES {
        return Ok(());
    }
    let limit = grouped(MAX_TRIANGLES as u64);
    Err(format!("these parts have more triangles than the limit of {limit} for one solid").into())
}

/// The lengths by which parts become operands, in the model's units.
#[derive(Clone, Copy)]
pub(super) struct Tolerances {
    /// The largest coordinate or side of the model, which decides how coarse its rounding is.
    pub extent: f64,
    /// The thickness for parts that have none: lines, grids, dots and flat things.
    pub thickness: f64,
    /// How far the facets of a round part may stray from it. Zero keeps the usual facets.
    pub facets: f64,
}

impl Tolerances {
    /// How far each face of the first colour moves outwards.
    pub fn margin(self) -> f64 {
        RELATIVE_MARGIN * self.extent
    }
}

/// A model that is ready to be united.
pub(super) struct Operands {
    /// The boxes that share their axes with many others.
    pub aligned: Vec<AlignedBoxes>,
    /// All the other operands, by colour.
    pub general: Vec<Vec<UnionOperand>>,
}

impl Operands {
    /// The aligned boxes, if the model is one set of them and nothing else.
    pub fn only_boxes(&self) -> Option<&AlignedBoxes> {
        match &self.aligned[..] {
            [only] if self.general.iter().all(Vec::is_empty) => Some(only),
            _ => None,
        }
    }
}

/// Collects the operands for the parts of one model.
pub(super) struct OperandBuilder {
    tolerances: Tolerances,
    /// The step of the lattices on which aligned boxes lie.
    step: f64,
    thickness: f64,
    frames: Frames,
    /// Its aligned boxes are in the order of the frames, and are not dilated yet.
    operands: Operands,
    /// How many triangles the general operands have.
    triangle_count: usize,
    /// The colour of the part that is being added, and how far its faces move outwards.
    color: u8,
    margin: f64,
}

impl OperandBuilder {
    pub fn new(tolerances: Tolerances, frames: Frames, color_count: usize) -> Self {
        let margin = tolerances.margin();
        let step = single_precision_step(tolerances.extent);
        let aligned = frames.all.iter();
        let aligned = aligned
            .map(|&frame| AlignedBoxes::new(frame, step, margin))
            .collect();
        Self {
            tolerances,
            step,
            thickness: tolerances.thickness.max(margin),
            frames,
            operands: Operands {
                aligned,
                general: (0..color_count).map(|_| Vec::new()).collect(),
            },
            triangle_count: 0,
            color: 0,
            margin,
        }
    }

    /// Adds a part to the colour that has the number `color`.
    pub fn add(&mut self, part: &Part, color: u8) -> Result<(), Fault> {
        let extra_steps = STEPS_PER_COLOR * i32::from(color);
        self.color = color;
        self.margin = self.tolerances.margin() + f64::from(extra_steps) * self.step;

        let matrix = part.transform.matrix3;
        match &part.geometry {
            Geometry::Grid | Geometry::Line | Geometry::Dot => self.add_wires(part),
            Geometry::Mesh(_) => self.add_hull(part.vertices().collect()),
            // No scale factor can dilate a primitive that has been squashed flat.
            _ if face_distances(matrix).min_element() <= self.margin => {
                self.add_hull(part.vertices().collect())
            }
            Geometry::Shape(shape) => {
                let dilation = VERTEX_DILATION * self.margin;
                self.push(UnionOperand::Shape(shape.clone(), part.transform, dilation));
            }
            _ => self.add_primitive(&part.geometry, part.transform),
        }
        check_triangle_count(self.triangle_count)
    }

    /// Snaps and dilates the aligned boxes, and returns all the operands.
    pub fn finish(self) -> Operands {
        let mut operands = self.operands;
        operands.aligned.retain(|boxes| !boxes.is_empty());
        let steps = match operands.only_boxes() {
            Some(_) => SNAPPED_DILATION_STEPS,
            None => (self.tolerances.margin() / self.step) as i32,
        };
        for boxes in &mut operands.aligned {
            boxes.snap_and_dilate(steps);
        }
        operands
    }

    fn push(&mut self, operand: UnionOperand) {
        self.triangle_count += operand.triangle_count();
        self.operands.general[usize::from(self.color)].push(operand);
    }

    /// The index of the aligned boxes that the unit cube under `matrix` can join, if any.
    fn aligned_index(&self, matrix: DMat3) -> Option<usize> {
        let suits = |&index: &usize| {
            let boxes = self.operands.aligned.get(index);
            boxes.is_some_and(|boxes| boxes.suits(matrix))
        };
        let commonest = Some(0).filter(suits);
        commonest.or_else(|| self.frames.find(matrix).filter(suits))
    }

    /// Adds a rod for each line and point of a part.
    fn add_wires(&mut self, part: &Part) {
        let matrix = part.transform.matrix3;
        if matches!(part.geometry, Geometry::Grid) {
            let square_frame = orthonormal_basis(matrix.x_axis, matrix) * self.thickness;
            let has_aligned_rods = [matrix, square_frame]
                .into_iter()
                .all(|edges| self.aligned_index(edges).is_some());
            if !has_aligned_rods && self.try_add_whole_grid(part.transform) {
                return;
            }
        }

        let vertices: Vec<_> = part.vertices().collect();
        for &[from, to] in &part.mesh().lines {
            self.add_rod(vertices[from as usize], vertices[to as usize], matrix);
        }
        for &point in &part.mesh().points {
            self.add_rod(vertices[point as usize], vertices[point as usize], matrix);
        }
    }

    /// Adds a grid as one operand, which the kernel unites far faster than twelve rods. Returns
    /// false if its proportions do not allow that.
    fn try_add_whole_grid(&mut self, transform: DAffine3) -> bool {
        let thickness = (self.thickness + 2.0 * self.margin) / face_distances(transform.matrix3);
        let open_axes = thickness
            .cmplt(DVec3::splat(MAX_ROD_FRACTION))
            .bitmask()
            .count_ones();
        match open_axes {
            3 => self.push(UnionOperand::Wireframe(thickness, transform)),
            // A tunnel needs room along two axes. Without one, the rods fill the box.
            0 | 1 if thickness.max_element() < MAX_STRETCH => {
                self.add_primitive(
                    &Geometry::Box,
                    scaled_about_center(transform, 1.0 + thickness),
                );
            }
            _ => return false,
        }
        true
    }

    /// Adds a square rod that reaches half its thickness past each end. Its sides follow `frame`.
    fn add_rod(&mut self, from: DVec3, to: DVec3, frame: DMat3) {
        let size = DVec3::new(from.distance(to), 0.0, 0.0) + self.thickness;
        let matrix = orthonormal_basis(to - from, frame) * DMat3::from_diagonal(size);
        let placement = DAffine3::from_mat3_translation(matrix, from.midpoint(to));
        let centring = DAffine3::from_translation(DVec3::splat(-0.5));
        self.add_primitive(&Geometry::Box, placement * centring);
    }

    /// Adds a box, sphere or cylinder.
    fn add_primitive(&mut self, geometry: &Geometry, transform: DAffine3) {
        let matrix = transform.matrix3;
        if matches!(geometry, Geometry::Box)
            && let Some(index) = self.aligned_index(matrix)
        {
            return self.operands.aligned[index].push(transform, self.color);
        }
        let shape = ConvexShape::for_size(geometry, matrix, self.tolerances.facets);
        let scale = 1.0 + 2.0 * self.margin / face_distances(matrix);
        let dilated = scaled_about_center(transform, scale);
        self.push(UnionOperand::Convex(shape, dilated));
    }

    /// Adds the convex hull of `points`. It is left out if it is smaller than the margin, and
    /// thickened if it is flat.
    fn add_hull(&mut self, points: Vec<DVec3>) {
        let bounds = Bounds::around(points.iter().copied());
        let diagonal = bounds.map_or(0.0, |bounds| bounds.size().length());
        if diagonal <= self.margin {
            return;
        }

        let has_volume = Body::hull_of(points.iter().copied())
            .is_ok_and(|hull| hull.volume() > hull.area() * self.margin);
        let mut dilated = Vec::new();
        if has_volume {
            let center = centroid(&points);
            for point in points {
                let outwards = (point - center).normalize_or_zero();
                dilated.push(point + outwards * VERTEX_DILATION * self.margin);
            }
        } else {
            // The Minkowski sum with a small cube: each point becomes the cube's eight corners.
            let side = self
                .thickness
                .min(diagonal / MIN_FLAT_ASPECT)
                .max(2.0 * self.margin);
            for point in points {
                for corner in &Geometry::Box.mesh().vertices {
                    dilated.push(point + (corner - 0.5) * side);
                }
            }
        }
        self.push(UnionOperand::ConvexHull(dilated));
    }
}
