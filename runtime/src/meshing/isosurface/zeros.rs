//! Decides on which side the samples lie that are right on the surface.
//!
//! Round numbers put the faces of a box exactly on the grid. If those samples counted as outside,
//! marching cubes would cut a whole cell off each of the box's edges. So a zero counts as inside if
//! a sample next to it is, diagonals included, and as outside otherwise.

/// A layer of samples, as rows along x.
pub(super) type Samples = Vec<Vec<f64>>;

/// A sample is zero if it is smaller than this, which allows for rounding in the coordinates.
const ZERO: f64 = 1e-12;

/// What the zeros become. The one inside is much the smaller, so that the surface between the two
/// kinds stays at the one inside.
const JUST_INSIDE: f64 = -1e-200;
const JUST_OUTSIDE: f64 = 1e-100;

/// Gives each zero of `layer` a sign, going by the layer itself and those next to it, which are
/// empty at the ends of the grid.
pub(super) fn settle_zeros(below: &Samples, layer: &mut Samples, above: &Samples) {
    let around = |index: usize| index.saturating_sub(1)..=index + 1;
    for y in 0..layer.len() {
        for x in 0..layer[y].len() {
            if layer[y][x].abs() >= ZERO {
                continue;
            }
            let is_next_to_inside = [below, layer, above]
                .into_iter()
                .flat_map(|rows| around(y).filter_map(|y| rows.get(y)))
                .flat_map(|row| around(x).filter_map(|x| row.get(x)))
                .any(|&value| value <= -ZERO);
            if is_next_to_inside {
                layer[y][x] = JUST_INSIDE;
            } else if layer[y][x] == 0.0 {
                layer[y][x] = JUST_OUTSIDE;
            }
        }
    }
}
