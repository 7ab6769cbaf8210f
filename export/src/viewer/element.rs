//! What simplification knows of a part, or of a whole group: the box around it, and its area.

use std::f64::consts::{FRAC_PI_4, FRAC_PI_6};

use glam::{DAffine3, DMat3, DVec3, Mat3, Vec3};
use polyvm_runtime::{Geometry, Mesh, Part};

use super::principal_axes::{outer_square, principal_axes};
use super::shape::BatchShape;

/// A wire has no area, so it is weighed as a rod whose area is this share of its length squared.
const WIRE_AREA: f64 = 0.05;

/// The least area of an element, so that even a cluster of dots has a weighted mean.
const MIN_AREA: f64 = 1e-100;

/// An oriented bounding box, and how much surface it holds.
#[derive(Clone, Copy)]
pub(super) struct Element {
    pub shape: BatchShape,
    pub center: Vec3,
    /// The three edges of the box, as columns.
    pub edges: Mat3,
    /// The area that can be seen from outside. A convex body covers a quarter of this on average.
    pub area: f64,
    /// How many surfaces lie behind one another there, which makes translucent ones more opaque.
    pub layers: f32,
}

impl Element {
    pub fn of(part: &Part) -> Self {
        let shape = BatchShape::of(&part.geometry);
        let frame = part.transform;
        let center = frame.transform_point3(DVec3::splat(0.5));
        let edges = match &part.geometry {
            Geometry::Mesh(mesh) => return Self::of_mesh(mesh).placed(frame),
            Geometry::Shape(shared) => {
                let center = frame.transform_point3(shared.bounds.low.midpoint(shared.bounds.high));
                let edges = frame.matrix3 * DMat3::from_diagonal(shared.bounds.size());
                return Self::filling(shape, center, edges);
            }
            Geometry::Line => DMat3::from_cols(frame.matrix3.x_axis, DVec3::ZERO, DVec3::ZERO),
            Geometry::Dot => DMat3::ZERO,
            _ => frame.matrix3,
        };
        Self::filling(shape, center, edges)
    }

    /// One `shape` that fills a box.
    pub fn filling(shape: BatchShape, center: DVec3, edges: DMat3) -> Self {
        let area = match shape {
            BatchShape::Sphere => FRAC_PI_6 * box_area(edges),
            BatchShape::Cylinder => FRAC_PI_4 * box_area(edges),
            _ if shape.is_wire() => WIRE_AREA * edges.x_axis.length_squared(),
            _ => box_area(edges),
        };
        Self {
            shape,
            center: center.as_vec3(),
            edges: edges.as_mat3(),
            area: area.max(MIN_AREA),
            layers: 1.0,
        }
    }

    /// The box around the vertices, along their principal axes.
    fn of_mesh(mesh: &Mesh) -> Self {
        let vertices = &mesh.vertices;
        let mean = vertices.iter().sum::<DVec3>() / vertices.len() as f64;
        let scatter = vertices.iter().map(|&at| outer_square(at - mean)).sum();
        let [x, y, z] = principal_axes(scatter, DVec3::AXES);
        let rotation = DMat3::from_cols(x, y, z);

        let mut low = DVec3::ZERO;
        let mut high = DVec3::ZERO;
        for &vertex in vertices {
            let local = rotation.transpose_mul_vec3(vertex - mean);
            low = low.min(local);
            high = high.max(local);
        }
        let center = mean + rotation * low.midpoint(high);
        let edges = rotation * DMat3::from_diagonal(high - low);
        Self::filling(BatchShape::Meshes, center, edges)
    }

    /// This element under `transform`.
    pub fn placed(&self, transform: DAffine3) -> Self {
        let edges = self.edges.as_dmat3();
        let center = self.center.as_dvec3();
        let coverage = self.area / Self::filling(self.shape, center, edges).area;
        let center = transform.transform_point3(center);
        let filled = Self::filling(self.shape, center, transform.matrix3 * edges);
        Self {
            area: filled.area * coverage,
            layers: self.layers,
            ..filled
        }
    }

    pub fn is_finite(&self) -> bool {
        self.center.is_finite() && self.edges.is_finite()
    }

    /// The length of the longest edge.
    pub fn length(&self) -> f32 {
        let lengths = [0, 1, 2].map(|axis| self.edges.col(axis).length_squared());
        Vec3::from(lengths).max_element().sqrt()
    }

    /// Half the size of the axis-aligned box around it.
    pub fn half_extent(&self) -> Vec3 {
        self.edges.abs() * Vec3::splat(0.5)
    }
}

/// The surface area of the parallelepiped with these edges.
fn box_area(edges: DMat3) -> f64 {
    let face = |first, second| edges.col(first).cross(edges.col(second)).length();
    2.0 * (face(0, 1) + face(1, 2) + face(2, 0))
}
