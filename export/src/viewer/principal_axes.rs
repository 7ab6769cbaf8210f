//! Principal component analysis in three dimensions, by the Jacobi eigenvalue algorithm.

use glam::{DMat3, DVec3};

/// Two axes that are less correlated than this are left as they are. A cube has no principal axes,
/// so without a threshold rounding would decide how its stand-in is turned.
const MIN_CORRELATION: f64 = 0.1;

/// Each sweep about squares the correlations that remain, so this many are ample.
const SWEEPS: usize = 4;

/// Turns the orthonormal `axes` until `covariance` is nearly diagonal in them.
pub(super) fn principal_axes(covariance: DMat3, mut axes: [DVec3; 3]) -> [DVec3; 3] {
    for _ in 0..SWEEPS {
        for (i, j) in [(0, 1), (0, 2), (1, 2)] {
            let first = axes[i];
            let second = axes[j];
            let along_first = first.dot(covariance * first);
            let along_second = second.dot(covariance * second);
            let across = first.dot(covariance * second);
            if across.abs() <= MIN_CORRELATION * (along_first * along_second).abs().sqrt() {
                continue;
            }

            let angle = (2.0 * across).atan2(along_first - along_second) / 2.0;
            let (sine, cosine) = angle.sin_cos();
            axes[i] = cosine * first + sine * second;
            axes[j] = cosine * second - sine * first;
        }
    }
    axes
}

/// The matrix `vector · vectorᵀ`, of which a covariance is the mean.
pub(super) fn outer_square(vector: DVec3) -> DMat3 {
    DMat3::from_cols(vector * vector.x, vector * vector.y, vector * vector.z)
}
