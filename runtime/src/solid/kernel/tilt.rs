//! Factors out of a batch the tilt that its operands share.
//!
//! `plate->rotx(20) - hole->rotx(20)` is evaluated as `(plate - hole)->rotx(20)`. Faces that were
//! flush before the tilt are then square to the axes, where equal coordinates make them exactly so.

use glam::{DAffine3, DMat3, DVec3};

use crate::solid::tree::Operand;

/// An entry of a matrix is rounding if it is less than this share of its column's length.
const NEGLIGIBLE_SHARE: f64 = 1e-14;

/// A frame is too skewed to work in if its unit axes span less volume than this.
const MIN_FRAME_VOLUME: f64 = 0.1;

/// Whether `transform` takes each axis to an axis, and so boxes to boxes.
pub(super) fn keeps_axes(transform: DAffine3) -> bool {
    let is_along_axis = |column: DVec3| column.cmpne(DVec3::ZERO).bitmask().count_ones() <= 1;
    (0..3).all(|axis| is_along_axis(transform.matrix3.col(axis)))
}

/// Expresses the operands in the first one's axes, unless one is square to the present axes.
/// Returns the transform that takes them back.
pub(super) fn factor_out_tilt<S>(operands: &mut [Operand<S>]) -> DAffine3 {
    let is_square = |operand: &Operand<S>| keeps_axes(operand.placed.transform);
    let Some(first) = operands.first().filter(|_| !operands.iter().any(is_square)) else {
        return DAffine3::IDENTITY;
    };
    let [x, y, z] = [0, 1, 2].map(|axis| {
        let column = first.placed.transform.matrix3.col(axis);
        column.normalize_or_zero()
    });
    let frame = DAffine3::from_mat3(DMat3::from_cols(x, y, z));
    if frame.matrix3.determinant().abs() < MIN_FRAME_VOLUME {
        return DAffine3::IDENTITY;
    }

    let to_frame = frame.inverse();
    for operand in operands {
        let transform = &mut operand.placed.transform;
        *transform = to_frame * *transform;
        for axis in 0..3 {
            let column = transform.matrix3.col_mut(axis);
            let negligible = DVec3::splat(column.length() * NEGLIGIBLE_SHARE);
            *column = DVec3::select(column.abs().cmplt(negligible), DVec3::ZERO, *column);
        }
    }
    frame
}
