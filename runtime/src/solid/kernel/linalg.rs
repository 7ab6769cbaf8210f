//! Conversions between glam's vectors and matrices and the kernel's own.

use glam::{DAffine3, DVec2, DVec3};
use manifold_rust::linalg::{Mat3x4, Vec2, Vec3};

pub(super) fn vec2(point: DVec2) -> Vec2 {
    Vec2::new(point.x, point.y)
}

pub(super) fn point2(vector: Vec2) -> DVec2 {
    DVec2::new(vector.x, vector.y)
}

pub(super) fn vec3(point: DVec3) -> Vec3 {
    Vec3::new(point.x, point.y, point.z)
}

pub(super) fn point3(vector: Vec3) -> DVec3 {
    DVec3::new(vector.x, vector.y, vector.z)
}

pub(super) fn matrix(transform: DAffine3) -> Mat3x4 {
    Mat3x4::from_cols(
        vec3(transform.matrix3.x_axis),
        vec3(transform.matrix3.y_axis),
        vec3(transform.matrix3.z_axis),
        vec3(transform.translation),
    )
}
