//! Turns the parts of a model into lumps that unite without cracks.
//!
//! Faces that should coincide differ by the rounding of single precision. So every lump is grown by a margin that is
//! larger than the rounding, and boxes that lie the same way first have their faces moved into exactly the same planes.

use std::sync::LazyLock;

use glam::{DAffine3, DMat3, DVec3};
use polyvm_vm::Fault;

use super::{Body, Boolean, Kernel};
use crate::{Bounds, Geometry, Part};

#[derive(Clone)]
pub(super) enum Lump {
    /// A box, sphere or cylinder.
    Unit(Geometry, DAffine3),
    Aligned(Bounds),
    /// The edges of the unit cube as rods, whose thickness along each axis is given.
    Cage(DVec3, DAffine3),
    Hull(Vec<DVec3>),
}

/// A frame that must be stretched more than this is too flat to have directions that can be trusted.
const MAX_SWELLING: f64 = 1e4;

const UNIT_CUBE: Bounds = Bounds {
    low: DVec3::ZERO,
    high: DVec3::ONE,
};

/// A cube of side 3 with a square tunnel through it each way.
static CAGE: LazyLock<Result<Body, Fault>> = LazyLock::new(|| {
    let centred = DAffine3::from_translation(DVec3::splat(1.5));
    let sizes = [DVec3::splat(3.0)]
        .into_iter()
        .chain(DVec3::AXES.map(|axis| 1.0 + 4.0 * axis));
    let operands = sizes
        .map(|size| Ok((Body::cube(size, true)?, centred)))
        .collect::<Result<_, Fault>>()?;
    Kernel::default()
        .combine(Boolean::Difference, operands)?
        .into_one()?
        .simplified(1e-6)
});

fn centroid(points: &[DVec3]) -> DVec3 {
    points.iter().sum::<DVec3>() / points.len() as f64
}

fn columns(matrix: DMat3) -> [DVec3; 3] {
    [matrix.x_axis, matrix.y_axis, matrix.z_axis]
}

/// The unit cube under `transform`, scaled about its centre.
fn swollen(transform: DAffine3, scale: DVec3) -> DAffine3 {
    transform * DAffine3::from_translation((1.0 - scale) / 2.0) * DAffine3::from_scale(scale)
}

/// The distances between the opposite faces of the unit cube under `matrix`.
fn heights(matrix: DMat3) -> DVec3 {
    let [x, y, z] = columns(matrix);
    DVec3::from(
        [(x, y.cross(z)), (y, z.cross(x)), (z, x.cross(y))]
            .map(|(edge, face)| edge.dot(face.normalize_or_zero()).abs()),
    )
}

/// A rotation whose first axis is `along`, and whose second is as near to one of `frame`'s as it can be.
fn basis(along: DVec3, frame: DMat3) -> DMat3 {
    let x = along.normalize_or(DVec3::X);
    let across = columns(frame).map(|axis| axis.normalize_or_zero().reject_from_normalized(x));
    let y = across
        .into_iter()
        .find(|axis| axis.length() > 0.5)
        .map_or_else(|| x.any_orthonormal_vector(), DVec3::normalize);
    DMat3::from_cols(x, y, x.cross(y))
}

impl Lump {
    pub fn center(&self) -> DVec3 {
        match self {
            Self::Unit(_, transform) | Self::Cage(_, transform) => {
                transform.transform_point3(DVec3::splat(0.5))
            }
            Self::Aligned(bounds) => bounds.center(),
            Self::Hull(points) => centroid(points),
        }
    }

    pub fn body(&self) -> Result<Body, Fault> {
        static UNITS: LazyLock<[Result<Body, Fault>; 3]> = LazyLock::new(|| {
            [Geometry::Box, Geometry::Sphere, Geometry::Cylinder]
                .map(|unit| Body::hull_of(unit.mesh().vertices.iter().copied()))
        });
        match self {
            Self::Unit(Geometry::Box, transform) => UNITS[0].clone()?.placed(*transform),
            // Not an affine map, whose rounding would part the planes again.
            Self::Aligned(bounds) => UNITS[0].clone()?.warped(|corner| {
                DVec3::select(corner.cmpgt(DVec3::splat(0.5)), bounds.high, bounds.low)
            }),
            Self::Unit(Geometry::Sphere, transform) => UNITS[1].clone()?.placed(*transform),
            Self::Unit(_, transform) => UNITS[2].clone()?.placed(*transform),
            Self::Cage(thickness, transform) => {
                let planes =
                    |axis: usize| [-0.5, 0.5, -0.5, 0.5].map(|side| side * thickness[axis]);
                let place = |corner: DVec3, axis: usize| {
                    planes(axis)[corner[axis].round() as usize] + f64::from(corner[axis] > 1.5)
                };
                CAGE.clone()?
                    .warped(|corner| DVec3::from([0, 1, 2].map(|axis| place(corner, axis))))?
                    .placed(*transform)
            }
            Self::Hull(points) => Body::hull_of(points.iter().copied()),
        }
    }
}

pub(super) struct Lumper {
    margin: f64,
    /// Of what has none: lines, grids, dots and flat things.
    thickness: f64,
    /// The axes of the largest box. The lumps are given in them.
    pub frame: DMat3,
    lumps: Vec<Lump>,
    aligned: Vec<Bounds>,
}

impl Lumper {
    pub fn new(parts: &[Part], margin: f64, thickness: f64) -> Self {
        let boxes = parts
            .iter()
            .filter(|part| matches!(part.geometry, Geometry::Box | Geometry::Grid))
            .map(|part| part.transform.matrix3);
        let largest = boxes.max_by(|a, b| a.determinant().abs().total_cmp(&b.determinant().abs()));
        let frame = largest.map_or(DMat3::IDENTITY, |matrix| basis(matrix.x_axis, matrix));
        let mut lumper = Self {
            margin,
            thickness: thickness.max(margin),
            frame,
            lumps: Vec::new(),
            aligned: Vec::new(),
        };
        let into_frame = DAffine3::from_mat3(frame.transpose());
        parts.iter().for_each(|part| {
            lumper.add(&Part {
                transform: into_frame * part.transform,
                ..part.clone()
            })
        });
        lumper
    }

    fn add(&mut self, part: &Part) {
        let (mesh, matrix) = (part.mesh(), part.transform.matrix3);
        if let Geometry::Grid = part.geometry {
            // One lump unites far faster than twelve rods. Thick rods leave no tunnel, and a flat grid has no inside.
            let thickness = (self.thickness + 2.0 * self.margin) / heights(matrix);
            match thickness.cmplt(DVec3::splat(0.99)).bitmask().count_ones() {
                3 => return self.lumps.push(Lump::Cage(thickness, part.transform)),
                0 | 1 if thickness.max_element() < MAX_SWELLING => {
                    return self.unit(Geometry::Box, swollen(part.transform, 1.0 + thickness));
                }
                _ => {}
            }
        }
        let at = |index: u32| {
            part.transform
                .transform_point3(mesh.vertices[index as usize])
        };
        mesh.lines
            .iter()
            .for_each(|&[from, to]| self.rod(at(from), at(to), matrix));
        mesh.points
            .iter()
            .for_each(|&point| self.rod(at(point), at(point), matrix));
        match part.geometry {
            Geometry::Grid | Geometry::Line | Geometry::Dot => {}
            Geometry::Mesh(_) => self.hull(part.vertices().collect()),
            _ if heights(matrix).min_element() <= self.margin => {
                self.hull(part.vertices().collect())
            }
            _ => self.unit(part.geometry.clone(), part.transform),
        }
    }

    /// A square rod that reaches half its thickness past each end.
    fn rod(&mut self, from: DVec3, to: DVec3, frame: DMat3) {
        let size = DVec3::new(from.distance(to), 0.0, 0.0) + self.thickness;
        let placement = DAffine3::from_mat3_translation(
            basis(to - from, frame) * DMat3::from_diagonal(size),
            from.midpoint(to),
        );
        self.unit(
            Geometry::Box,
            placement * DAffine3::from_translation(DVec3::splat(-0.5)),
        );
    }

    fn unit(&mut self, geometry: Geometry, transform: DAffine3) {
        let is_along_an_axis =
            |edge: DVec3| edge.abs().element_sum() - edge.abs().max_element() < self.margin / 2.0;
        if matches!(geometry, Geometry::Box)
            && columns(transform.matrix3).into_iter().all(is_along_an_axis)
        {
            self.aligned.push(UNIT_CUBE.placed(transform));
        } else {
            self.lumps.push(Lump::Unit(
                geometry,
                swollen(
                    transform,
                    1.0 + 2.0 * self.margin / heights(transform.matrix3),
                ),
            ));
        }
    }

    /// What is smaller than the margin is left out, and what is thinner is thickened.
    fn hull(&mut self, points: Vec<DVec3>) {
        let (center, size) = (
            centroid(&points),
            Bounds::around(points.iter().copied()).map_or(0.0, |b| b.size().length()),
        );
        if size <= self.margin {
            return;
        }
        let is_solid = Body::hull_of(points.iter().copied())
            .is_ok_and(|hull| hull.volume() > hull.area() * self.margin);
        let pad = self.thickness.min(size / 10.0).max(2.0 * self.margin);
        self.lumps.push(Lump::Hull(match is_solid {
            true => points
                .iter()
                .map(|&point| point + (point - center).normalize_or_zero() * 4.0 * self.margin)
                .collect(),
            false => points
                .iter()
                .flat_map(|&point| {
                    Geometry::Box
                        .mesh()
                        .vertices
                        .iter()
                        .map(move |corner| point + (corner - 0.5) * pad)
                })
                .collect(),
        }));
    }

    pub fn finish(mut self) -> Vec<Lump> {
        (0..3).for_each(|axis| self.snap(axis));
        (0..3).for_each(|axis| self.fuse(axis));
        let grown = |Bounds { low, high }| {
            Lump::Aligned(Bounds {
                low: low - self.margin,
                high: high + self.margin,
            })
        };
        self.aligned
            .iter()
            .copied()
            .map(grown)
            .chain(self.lumps)
            .collect()
    }

    /// Moves faces that are within the margin of each other into one plane.
    fn snap(&mut self, axis: usize) {
        let mut faces: Vec<_> = self
            .aligned
            .iter_mut()
            .flat_map(|Bounds { low, high }| [&mut low[axis], &mut high[axis]])
            .collect();
        faces.sort_by(|a, b| a.total_cmp(b));
        let mut plane = f64::NEG_INFINITY;
        for face in faces {
            plane = if *face - plane > self.margin {
                *face
            } else {
                plane
            };
            *face = plane;
        }
    }

    /// Makes one box of each row of boxes that have the same cross-section.
    fn fuse(&mut self, axis: usize) {
        let section = |bounds: &Bounds| {
            [1, 2].map(|turn| {
                [bounds.low, bounds.high].map(|corner| corner[(axis + turn) % 3].to_bits())
            })
        };
        self.aligned.sort_by(|a, b| {
            section(a)
                .cmp(&section(b))
                .then(a.low[axis].total_cmp(&b.low[axis]))
        });
        self.aligned.dedup_by(|next, row| {
            let continues = section(next) == section(row) && next.low[axis] <= row.high[axis];
            *row = if continues { row.union(*next) } else { *row };
            continues
        });
    }
}
