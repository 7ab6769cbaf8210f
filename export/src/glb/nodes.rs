//! Places a stored shape by nodes of its own, which is the instancing that every reader knows.

use glam::{DAffine3, DMat3, DQuat, DVec3};
use nalgebra::Matrix3;
use serde_json::{Value, json};

use super::pose::Pose;

/// A transform whose shortest axis is less than this share of its longest counts as flat.
const MIN_ASPECT: f64 = 1e-9;

/// Whether [`placing_nodes`] can express `transform`.
pub(super) fn can_place(transform: &DAffine3) -> bool {
    let axes = [0, 1, 2].map(|axis| transform.matrix3.col(axis).length());
    let longest = DVec3::from(axes).max_element();
    transform.matrix3.determinant().abs() > MIN_ASPECT * longest.powi(3)
}

/// A node with this transform, or else a node and its child that have it together.
///
/// A node cannot be sheared. But by the singular value decomposition, any matrix is a rotation, a
/// scale and another rotation, and the child takes the first of those.
pub(super) fn placing_nodes(transform: DAffine3) -> (Value, Option<Value>) {
    if Pose::can_express(&transform) {
        return (node(transform), None);
    }
    let matrix = Matrix3::from_column_slice(&transform.matrix3.to_cols_array());
    let right = matrix.svd(false, true).v_t.expect("it was asked for");
    let mut first_turn = DMat3::from_cols_slice(right.as_slice());
    first_turn *= first_turn.determinant().signum();

    let outer = node(transform * DAffine3::from_mat3(first_turn.transpose()));
    let rotation = DQuat::from_mat3(&first_turn).normalize();
    (outer, Some(json!({"rotation": rotation.to_array()})))
}

/// A node whose axes are perpendicular. If they are mirrored, readers rewind the triangles.
fn node(transform: DAffine3) -> Value {
    let (scale, rotation, translation) = transform.to_scale_rotation_translation();
    json!({
        "translation": translation.to_array(),
        "rotation": rotation.normalize().to_array(),
        "scale": scale.to_array(),
    })
}
