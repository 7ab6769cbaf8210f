//! Turns the parts of a model into operands whose union has no cracks.
//!
//! Parts are placed in single precision, so faces that should coincide differ by its rounding, and
//! an exact union would keep the sliver between them. Every operand is therefore dilated by a
//! margin that is larger than the rounding. Axis-aligned boxes, of which many models consist, get
//! two more steps first: nearly coplanar faces are snapped into one plane, and rows of boxes are
//! fused into one box.
//!
//! For example, with a margin of 0.001, take two boxes of one cross-section that span 0 to 0.9999
//! and 1 to 2 along x. Snapping moves the face at 1 to 0.9999, fusing makes one box from 0 to 2,
//! and dilating makes that -0.001 to 2.001. The kernel has no boolean left to do.
//!
//! Lines, grids, dots and flat parts have no volume, so they are given a thickness here too.

use std::sync::LazyLock;

use glam::{DAffine3, DMat3, DVec3};
use polyvm_vm::Fault;

use super::{Body, BooleanOp, Kernel};
use crate::{Bounds, Geometry, Part};

/// One operand of the union. It is only a description, and its mesh is made when its turn comes.
#[derive(Clone)]
pub(super) enum UnionOperand {
    /// A box, sphere or cylinder that fills the unit cube, under a transform.
    Primitive(Geometry, DAffine3),
    AlignedBox(Bounds),
    /// The twelve edges of the unit cube as rods, with their thickness along each of its axes.
    Wireframe(DVec3, DAffine3),
    ConvexHull(Vec<DVec3>),
}

/// A grid that must be stretched by more than this to reach its thickness is so flat that the
/// directions of its axes cannot be trusted.
const MAX_STRETCH: f64 = 1e4;

/// Rods that take up this fraction of a grid's side leave no opening worth having between them.
const MAX_ROD_FRACTION: f64 = 0.99;

/// The least sine of the angle between two directions for them to count as clearly different. Of
/// three perpendicular axes, at least two pass this test against any direction.
const MIN_AXIS_SINE: f64 = 0.5;

/// How many margins a hull's points move away from its centre. A face that slants away from the
/// centre moves less than its corners do, so one margin would not be enough.
const HULL_DILATION: f64 = 4.0;

/// A flat part is at least this many times as wide as it is made thick, so that it keeps its shape.
const MIN_FLAT_ASPECT: f64 = 10.0;

/// The template's corners are whole numbers, so this removes only vertices that add nothing.
const TEMPLATE_TOLERANCE: f64 = 1e-6;

const UNIT_CUBE: Bounds = Bounds {
    low: DVec3::ZERO,
    high: DVec3::ONE,
};

/// The mesh from which every wireframe is warped: the cube from 0 to 3, with a square tunnel from
/// 1 to 2 through it along each axis.
static WIREFRAME_TEMPLATE: LazyLock<Result<Body, Fault>> = LazyLock::new(|| {
    let centred = DAffine3::from_translation(DVec3::splat(1.5));
    let mut operands = vec![(Body::cube(DVec3::splat(3.0), true)?, centred)];
    for axis in DVec3::AXES {
        let tunnel = Body::cube(1.0 + 4.0 * axis, true)?;
        operands.push((tunnel, centred));
    }
    Kernel::default()
        .combine(BooleanOp::Difference, operands)?
        .into_original()?
        .simplified(TEMPLATE_TOLERANCE)
});

/// The kernel's mesh of a box, sphere or cylinder that fills the unit cube.
fn unit_body(geometry: &Geometry) -> Result<Body, Fault> {
    static BODIES: LazyLock<[Result<Body, Fault>; 3]> = LazyLock::new(|| {
        [Geometry::Box, Geometry::Sphere, Geometry::Cylinder]
            .map(|unit| Body::hull_of(unit.mesh().vertices.iter().copied()))
    });
    let [cube, sphere, cylinder] = &*BODIES;
    match geometry {
        Geometry::Box => cube.clone(),
        Geometry::Sphere => sphere.clone(),
        _ => cylinder.clone(),
    }
}

/// Moves a corner of the template to its place on a unit cube whose rods are `thickness` thick.
fn wireframe_corner(corner: DVec3, thickness: DVec3) -> DVec3 {
    // The template's planes at 0 and 1 go to either side of 0, and those at 2 and 3 to either side
    // of 1.
    const SIDES: [f64; 4] = [-0.5, 0.5, -0.5, 0.5];
    DVec3::from([0, 1, 2].map(|axis| {
        let offset = SIDES[corner[axis].round() as usize] * thickness[axis];
        offset + f64::from(corner[axis] > 1.5)
    }))
}

fn centroid(points: &[DVec3]) -> DVec3 {
    points.iter().sum::<DVec3>() / points.len() as f64
}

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

impl UnionOperand {
    pub fn center(&self) -> DVec3 {
        match self {
            Self::Primitive(_, transform) | Self::Wireframe(_, transform) => {
                transform.transform_point3(DVec3::splat(0.5))
            }
            Self::AlignedBox(bounds) => bounds.center(),
            Self::ConvexHull(points) => centroid(points),
        }
    }

    /// Makes the mesh.
    pub fn body(&self) -> Result<Body, Fault> {
        match self {
            Self::Primitive(geometry, transform) => unit_body(geometry)?.transformed(*transform),
            // The corners are copied, since a transform's rounding would part the snapped planes.
            Self::AlignedBox(bounds) => unit_body(&Geometry::Box)?.warped(|corner| {
                DVec3::select(corner.cmpgt(DVec3::splat(0.5)), bounds.high, bounds.low)
            }),
            Self::Wireframe(thickness, transform) => WIREFRAME_TEMPLATE
                .clone()?
                .warped(|corner| wireframe_corner(corner, *thickness))?
                .transformed(*transform),
            Self::ConvexHull(points) => Body::hull_of(points.iter().copied()),
        }
    }
}

/// Collects the operands for the parts of one model.
pub(super) struct OperandBuilder {
    /// How far each face moves outwards.
    margin: f64,
    /// The thickness for parts that have none: lines, grids, dots and flat things.
    thickness: f64,
    /// The axes of the largest box. Operands are given in this frame, so that a model that has been
    /// turned as a whole still has axis-aligned boxes.
    pub frame: DMat3,
    /// The axis-aligned boxes, which are not dilated until they have been snapped and fused.
    aligned: Vec<Bounds>,
    /// All the other operands, already dilated.
    others: Vec<UnionOperand>,
}

impl OperandBuilder {
    pub fn new(parts: &[Part], margin: f64, thickness: f64) -> Self {
        let largest_box = parts
            .iter()
            .filter(|part| matches!(part.geometry, Geometry::Box | Geometry::Grid))
            .map(|part| part.transform.matrix3)
            .max_by(|a, b| a.determinant().abs().total_cmp(&b.determinant().abs()));
        let frame = match largest_box {
            Some(matrix) => orthonormal_basis(matrix.x_axis, matrix),
            None => DMat3::IDENTITY,
        };

        let mut builder = Self {
            margin,
            thickness: thickness.max(margin),
            frame,
            aligned: Vec::new(),
            others: Vec::new(),
        };
        let into_frame = DAffine3::from_mat3(frame.transpose());
        for part in parts {
            builder.add_part(&Part {
                transform: into_frame * part.transform,
                ..part.clone()
            });
        }
        builder
    }

    fn add_part(&mut self, part: &Part) {
        if matches!(part.geometry, Geometry::Grid) && self.try_add_whole_grid(part.transform) {
            return;
        }

        let mesh = part.mesh();
        let matrix = part.transform.matrix3;
        let vertex = |index: u32| {
            part.transform
                .transform_point3(mesh.vertices[index as usize])
        };
        for &[from, to] in &mesh.lines {
            self.add_rod(vertex(from), vertex(to), matrix);
        }
        for &point in &mesh.points {
            self.add_rod(vertex(point), vertex(point), matrix);
        }

        match part.geometry {
            Geometry::Grid | Geometry::Line | Geometry::Dot => {}
            Geometry::Mesh(_) => self.add_hull(part.vertices().collect()),
            // No scale factor can dilate a primitive that has been squashed flat.
            _ if face_distances(matrix).min_element() <= self.margin => {
                self.add_hull(part.vertices().collect())
            }
            _ => self.add_primitive(part.geometry.clone(), part.transform),
        }
    }

    /// Adds a grid as one operand, which unites far faster than twelve rods. Returns false if its
    /// proportions do not allow that.
    fn try_add_whole_grid(&mut self, transform: DAffine3) -> bool {
        let thickness = (self.thickness + 2.0 * self.margin) / face_distances(transform.matrix3);
        let open_axes = thickness
            .cmplt(DVec3::splat(MAX_ROD_FRACTION))
            .bitmask()
            .count_ones();
        match open_axes {
            3 => self
                .others
                .push(UnionOperand::Wireframe(thickness, transform)),
            // A tunnel needs room along two axes. Without one, the rods fill the box.
            0 | 1 if thickness.max_element() < MAX_STRETCH => {
                self.add_primitive(
                    Geometry::Box,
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
        self.add_primitive(Geometry::Box, placement * centring);
    }

    fn add_primitive(&mut self, geometry: Geometry, transform: DAffine3) {
        let is_along_an_axis =
            |edge: DVec3| edge.abs().element_sum() - edge.abs().max_element() < self.margin / 2.0;
        let is_aligned_box = matches!(geometry, Geometry::Box)
            && columns(transform.matrix3).into_iter().all(is_along_an_axis);

        if is_aligned_box {
            self.aligned.push(UNIT_CUBE.placed(transform));
        } else {
            let scale = 1.0 + 2.0 * self.margin / face_distances(transform.matrix3);
            let dilated = scaled_about_center(transform, scale);
            self.others.push(UnionOperand::Primitive(geometry, dilated));
        }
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
                dilated.push(point + outwards * HULL_DILATION * self.margin);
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
        self.others.push(UnionOperand::ConvexHull(dilated));
    }

    /// Snaps, fuses and dilates the axis-aligned boxes, and returns all the operands.
    pub fn finish(mut self) -> Vec<UnionOperand> {
        for axis in 0..3 {
            self.snap_faces(axis);
        }
        for axis in 0..3 {
            self.fuse_rows(axis);
        }

        let boxes = self.aligned.iter().map(|bounds| {
            UnionOperand::AlignedBox(Bounds {
                low: bounds.low - self.margin,
                high: bounds.high + self.margin,
            })
        });
        boxes.chain(self.others).collect()
    }

    /// Moves faces that are within the margin of each other along `axis` into one plane.
    fn snap_faces(&mut self, axis: usize) {
        let mut faces: Vec<_> = self
            .aligned
            .iter_mut()
            .flat_map(|Bounds { low, high }| [&mut low[axis], &mut high[axis]])
            .collect();
        faces.sort_by(|a, b| a.total_cmp(b));

        let mut plane = f64::NEG_INFINITY;
        for face in faces {
            if *face - plane > self.margin {
                plane = *face;
            }
            *face = plane;
        }
    }

    /// Makes one box of each row of boxes that touch along `axis` and have the same cross-section.
    fn fuse_rows(&mut self, axis: usize) {
        // Snapping has made equal coordinates exactly equal, so their bits can serve as a key.
        let cross_section = |bounds: &Bounds| {
            [(axis + 1) % 3, (axis + 2) % 3]
                .map(|other| [bounds.low[other].to_bits(), bounds.high[other].to_bits()])
        };
        self.aligned.sort_by(|a, b| {
            cross_section(a)
                .cmp(&cross_section(b))
                .then(a.low[axis].total_cmp(&b.low[axis]))
        });

        self.aligned.dedup_by(|next, row| {
            let extends_row =
                cross_section(next) == cross_section(row) && next.low[axis] <= row.high[axis];
            if extends_row {
                *row = row.union(*next);
            }
            extends_row
        });
    }
}
