//! What `EXT_mesh_gpu_instancing` can say about an instance: a translation, a rotation and a scale.

use glam::{DAffine3, DMat3, DQuat, DVec3, Vec3};

/// The largest cosine between two axes that rounding alone explains.
const MAX_SKEW: f64 = 1e-4;

/// A pose has ten floats.
pub(super) const POSE_BYTES: u64 = 40;

#[derive(Clone, Copy)]
pub(super) struct Pose {
    pub translation: [f32; 3],
    pub rotation: [f32; 4],
    pub scale: [f32; 3],
}

impl Pose {
    /// Whether `transform` is neither sheared nor flat.
    #[inline]
    pub fn can_express(transform: &DAffine3) -> bool {
        let is_square = |a: DVec3, b: DVec3| {
            a.dot(b) * a.dot(b) < MAX_SKEW * MAX_SKEW * a.length_squared() * b.length_squared()
        };
        let DMat3 {
            x_axis,
            y_axis,
            z_axis,
        } = transform.matrix3;
        is_square(x_axis, y_axis) && is_square(y_axis, z_axis) && is_square(z_axis, x_axis)
    }

    /// The pose of a shape whose transform [can be expressed](Self::can_express).
    pub fn of(mut transform: DAffine3) -> Self {
        // Readers light a mirrored instance inside out. Only shapes that are their own mirror
        // images come here mirrored, so none need be.
        if transform.matrix3.determinant() < 0.0 {
            transform.translation += transform.matrix3.x_axis;
            transform.matrix3.x_axis *= -1.0;
        }
        let DMat3 {
            x_axis,
            y_axis,
            z_axis,
        } = transform.matrix3;
        let axes = [x_axis, y_axis, z_axis];
        let [x, y, z] = axes.map(DVec3::normalize);
        let rotation = DQuat::from_mat3(&DMat3::from_cols(x, y, z)).normalize();
        // glTF forbids infinities, and a frame can be larger than the coordinates of its shape.
        let narrowed = |vector: DVec3| vector.as_vec3().clamp(Vec3::MIN, Vec3::MAX).to_array();
        Self {
            translation: narrowed(transform.translation),
            rotation: rotation.as_quat().to_array(),
            scale: narrowed(axes.map(DVec3::length).into()),
        }
    }
}
