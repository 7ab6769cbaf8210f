//! One operand of a general union. It is only a description, and its mesh is made in its turn.

use std::sync::{Arc, LazyLock};

use glam::{DAffine3, DVec3};
use polyvm_vm::Fault;

use super::Body;
use super::convex::ConvexShape;
use crate::geometry::Shape;
use crate::{Bounds, Geometry, Mesh, Part, Rgba};

/// The template's corners are whole numbers, so this removes only vertices that add nothing.
const TEMPLATE_TOLERANCE: f64 = 1e-6;

pub(super) enum UnionOperand {
    /// A box, sphere or cylinder under a transform.
    Convex(&'static ConvexShape, DAffine3),
    /// The twelve edges of the unit cube as rods, with their thickness along each of its axes.
    Wireframe(DVec3, DAffine3),
    /// A closed mesh under a transform, and how far its vertices then move outwards.
    Shape(Arc<Shape>, DAffine3, f64),
    ConvexHull(Vec<DVec3>),
}

/// The mesh from which every wireframe is warped: the cube from 0 to 3, with a square tunnel from
/// 1 to 2 through it along each axis.
static WIREFRAME_TEMPLATE: LazyLock<Result<Body, Fault>> = LazyLock::new(|| {
    let mut frame = Body::cube(DVec3::splat(3.0), true)?;
    for axis in DVec3::AXES {
        frame = frame.less(Body::cube(1.0 + 4.0 * axis, true)?)?;
    }
    frame
        .transformed(DAffine3::from_translation(DVec3::splat(1.5)))?
        .into_original()?
        .simplified(TEMPLATE_TOLERANCE)
});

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

pub(super) fn centroid(points: &[DVec3]) -> DVec3 {
    points.iter().sum::<DVec3>() / points.len() as f64
}

/// The mesh of a placed shape, with each vertex moved `distance` along its normal.
fn dilated_mesh(shape: &Arc<Shape>, transform: DAffine3, distance: f64) -> Mesh {
    let part = Part {
        geometry: Geometry::Shape(shape.clone()),
        transform,
        color: Rgba::WHITE,
    };
    let mut mesh = Mesh {
        vertices: part.vertices().collect(),
        triangles: part.triangles().collect(),
        ..Mesh::default()
    };

    // Weighing each face by its angle makes the normal independent of how faces are cut up.
    let mut normals = vec![DVec3::ZERO; mesh.vertices.len()];
    for &[a, b, c] in &mesh.triangles {
        for corners in [[a, b, c], [b, c, a], [c, a, b]] {
            let [own, next, previous] = corners.map(|corner| mesh.vertices[corner as usize]);
            let normal = (next - own).cross(previous - own);
            let angle = normal.length().atan2((next - own).dot(previous - own));
            normals[corners[0] as usize] += angle * normal.normalize_or_zero();
        }
    }
    for (vertex, normal) in mesh.vertices.iter_mut().zip(normals) {
        *vertex += distance * normal.normalize_or_zero();
    }
    mesh
}

impl UnionOperand {
    pub fn center(&self) -> DVec3 {
        match self {
            Self::Convex(_, transform) | Self::Wireframe(_, transform) => {
                transform.transform_point3(DVec3::splat(0.5))
            }
            Self::Shape(shape, transform, _) => transform.transform_point3(shape.bounds.center()),
            Self::ConvexHull(points) => centroid(points),
        }
    }

    /// Points whose convex hull holds the operand.
    pub fn hull_points(&self) -> Vec<DVec3> {
        match self {
            Self::Convex(shape, transform) => {
                let vertices = shape.mesh.vertices.iter();
                vertices.map(|&at| transform.transform_point3(at)).collect()
            }
            Self::Wireframe(thickness, transform) => {
                let corners = Geometry::Box.mesh().vertices.iter();
                let corners = corners.map(|corner| corner + (corner - 0.5) * thickness);
                corners.map(|at| transform.transform_point3(at)).collect()
            }
            Self::Shape(shape, transform, dilation) => {
                let bounds = shape.bounds.placed(*transform).grown(*dilation);
                let corners = Geometry::Box.mesh().vertices.iter();
                corners.map(|at| bounds.low + at * bounds.size()).collect()
            }
            Self::ConvexHull(points) => points.clone(),
        }
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.hull_points()).expect("an operand has vertices")
    }

    /// The volume of the box that a box, sphere or cylinder fills. Other operands give zero.
    pub fn convex_volume(&self) -> f64 {
        match self {
            Self::Convex(_, transform) => transform.matrix3.determinant().abs(),
            _ => 0.0,
        }
    }

    /// Whether this is a box, sphere or cylinder that holds `points`, give or take `slack`.
    pub fn holds(&self, points: &[DVec3], slack: f64) -> bool {
        matches!(self, Self::Convex(shape, transform) if shape.holds(*transform, points, slack))
    }

    /// About how many triangles the mesh has.
    pub fn triangle_count(&self) -> usize {
        match self {
            Self::Convex(shape, _) => shape.mesh.triangles.len(),
            Self::Wireframe(..) => WIREFRAME_TEMPLATE.as_ref().map_or(0, Body::triangle_count),
            Self::Shape(shape, ..) => shape.mesh.triangles.len(),
            Self::ConvexHull(points) => 2 * points.len(),
        }
    }

    /// Makes the mesh.
    pub fn body(&self) -> Result<Body, Fault> {
        match self {
            Self::Convex(shape, transform) => shape.body.clone()?.transformed(*transform),
            Self::Wireframe(thickness, transform) => WIREFRAME_TEMPLATE
                .clone()?
                .warped(|corner| wireframe_corner(corner, *thickness))?
                .transformed(*transform),
            Self::Shape(shape, transform, dilation) => {
                Body::from_mesh(&dilated_mesh(shape, *transform, *dilation))
            }
            Self::ConvexHull(points) => Body::hull_of(points.iter().copied()),
        }
    }
}
