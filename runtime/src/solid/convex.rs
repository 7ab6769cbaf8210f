//! The box, sphere and cylinder as the kernel gets them, with as many facets as their size needs.

use std::f64::consts::PI;
use std::ptr;
use std::sync::LazyLock;

use glam::{DAffine3, DMat3, DVec3};
use polyvm_vm::Fault;

use super::Body;
use crate::{Geometry, Mesh};

/// A convex shape that fills the unit cube.
pub(super) struct ConvexShape {
    pub mesh: Mesh,
    pub body: Result<Body, Fault>,
    /// The radius of the largest ball around the centre of the unit cube that the shape holds.
    pub inradius: f64,
    /// The outward normal of each triangle, and how far along that the triangle lies.
    planes: Vec<(DVec3, f64)>,
}

/// The forms of a round shape, each with its number of sides. The last is the usual one.
type LevelsOfDetail = LazyLock<Vec<(u32, ConvexShape)>>;

static BOX: LazyLock<ConvexShape> = LazyLock::new(|| ConvexShape::of(Mesh::cube()));

static SPHERES: LevelsOfDetail = LazyLock::new(|| {
    let coarse = [(8, Mesh::sphere(1))];
    levels_of_detail(coarse, Geometry::Sphere.mesh(), DVec3::ONE)
});

static CYLINDERS: LevelsOfDetail = LazyLock::new(|| {
    let coarse = [4, 6, 8, 12, 16].map(|sides| (sides, Mesh::cylinder(sides)));
    levels_of_detail(coarse, Geometry::Cylinder.mesh(), DVec3::new(0.0, 1.0, 1.0))
});

/// Widens each coarse mesh along `round_axes` until it has the volume of the usual one. Parts then
/// weigh the same, and keep all but their shallowest contacts.
fn levels_of_detail(
    coarse: impl IntoIterator<Item = (u32, Mesh)>,
    usual: &Mesh,
    round_axes: DVec3,
) -> Vec<(u32, ConvexShape)> {
    let widened = coarse.into_iter().map(|(sides, mut mesh)| {
        let factor = (usual.volume() / mesh.volume()).powf(1.0 / round_axes.element_sum());
        for vertex in &mut mesh.vertices {
            *vertex += (*vertex - 0.5) * round_axes * (factor - 1.0);
        }
        (sides, mesh)
    });
    let meshes = widened.chain([(u32::MAX, usual.clone())]);
    let shapes = meshes.map(|(sides, mesh)| (sides, ConvexShape::of(mesh)));
    shapes.collect()
}

impl ConvexShape {
    fn of(mesh: Mesh) -> Self {
        let planes = mesh.triangles.iter().map(|triangle| {
            let [a, b, c] = triangle.map(|corner| mesh.vertices[corner as usize]);
            let normal = (b - a).cross(c - a).normalize();
            (normal, normal.dot(a))
        });
        let planes: Vec<_> = planes.collect();
        let heights = planes
            .iter()
            .map(|(normal, distance)| distance - normal.element_sum() / 2.0);
        Self {
            inradius: heights.fold(f64::INFINITY, f64::min),
            planes,
            body: Body::hull_of(mesh.vertices.iter().copied()),
            mesh,
        }
    }

    /// The coarsest form of a box, sphere or cylinder whose facets, under `matrix`, stray from the
    /// round by no more than `tolerance`.
    pub fn for_size(geometry: &Geometry, matrix: DMat3, tolerance: f64) -> &'static Self {
        let across = matrix.y_axis.length().max(matrix.z_axis.length());
        let (levels, diameter) = match geometry {
            Geometry::Sphere => (&*SPHERES, across.max(matrix.x_axis.length())),
            Geometry::Cylinder => (&*CYLINDERS, across),
            _ => return &BOX,
        };
        let sagitta = |sides: u32| diameter / 2.0 * (1.0 - (PI / f64::from(sides)).cos());
        let too_coarse = levels.partition_point(|&(sides, _)| sagitta(sides) > tolerance);
        &levels[too_coarse.min(levels.len() - 1)].1
    }

    fn usual_sphere() -> &'static Self {
        &SPHERES[SPHERES.len() - 1].1
    }

    pub fn is_sphere(&self) -> bool {
        SPHERES.iter().any(|(_, sphere)| ptr::eq(sphere, self))
    }

    pub fn is_coarse_sphere(&self) -> bool {
        self.is_sphere() && !ptr::eq(Self::usual_sphere(), self)
    }

    /// The planes of the shape under `transform`: each outward unit normal, and the distance.
    fn placed_planes(&self, transform: DAffine3) -> impl Iterator<Item = (DVec3, f64)> {
        let inverse = transform.inverse();
        self.planes.iter().map(move |&(normal, distance)| {
            let (across, length) = inverse
                .matrix3
                .transpose_mul_vec3(normal)
                .normalize_and_length();
            (
                across,
                (distance - normal.dot(inverse.translation)) / length,
            )
        })
    }

    /// Whether this shape under `transform` holds all of `points`, or fails to by `slack` at most.
    pub fn holds(&self, transform: DAffine3, points: &[DVec3], slack: f64) -> bool {
        self.placed_planes(transform)
            .all(|(normal, distance)| points.iter().all(|at| at.dot(normal) <= distance + slack))
    }

    /// The normal of the plane that `point` lies furthest outside of, and how far outside.
    pub fn clearance(&self, transform: DAffine3, point: DVec3) -> (DVec3, f64) {
        let planes = self.placed_planes(transform);
        let heights = planes.map(|(normal, distance)| (normal, point.dot(normal) - distance));
        heights
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .expect("a shape has faces")
    }
}
