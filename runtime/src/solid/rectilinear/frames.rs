//! Finds the sets of axes that many of a model's boxes share, however the model is turned.

use std::cmp::Reverse;

use glam::{DMat3, DVec3};
use hashbrown::HashMap;

/// Beside the commonest axes, others get a union of their own if this many boxes share them. Fewer
/// boxes are better united with their neighbours, which may hide them.
const MIN_BOXES: usize = 256;

/// Axes that span less volume than this are too sheared for a lattice.
const MIN_VOLUME: f64 = 0.25;

/// Axes this near to the world's differ from them only by rounding.
const MAX_ROUNDING: f64 = 1e-6;

/// Directions that no model is likely to favour, against which axes are measured.
const PROBES: [DVec3; 3] = [
    DVec3::new(0.83, 0.47, 0.29),
    DVec3::new(-0.19, 0.89, 0.41),
    DVec3::new(0.37, -0.11, 0.92),
];

/// How finely those measures tell axes apart. It is far coarser than rounding, which therefore
/// seldom gives equal axes two fingerprints.
const FINGERPRINT_RESOLUTION: f64 = 1e-3;

/// A hash of three axes that does not depend on their order or their signs.
type Fingerprint = [i32; PROBES.len()];

/// Counts the boxes that have each set of axes.
#[derive(Default)]
pub(in crate::solid) struct FrameCensus {
    /// The axes of the first such box, and the count.
    counts: HashMap<Fingerprint, (DMat3, usize)>,
}

/// The frames that are worth a union of their own.
#[derive(Clone)]
pub(in crate::solid) struct Frames {
    /// The commonest comes first. Each is right-handed, and has axes of length 1.
    pub all: Vec<DMat3>,
    indices: HashMap<Fingerprint, usize>,
}

impl FrameCensus {
    /// Counts `boxes` more whose edges are those of the unit cube under `matrix`.
    pub fn add(&mut self, matrix: DMat3, boxes: usize) {
        if let Some(axes) = unit_axes(matrix) {
            self.counts.entry(fingerprint(axes)).or_insert((axes, 0)).1 += boxes;
        }
    }

    pub fn finish(self) -> Frames {
        let mut counts: Vec<_> = self.counts.into_iter().collect();
        counts.sort_unstable_by_key(|&(fingerprint, (_, count))| (Reverse(count), fingerprint));
        let common = counts.partition_point(|&(_, (_, count))| count >= MIN_BOXES);
        counts.truncate(common.max(1));

        Frames {
            all: counts.iter().map(|&(_, (axes, _))| frame(axes)).collect(),
            indices: counts.iter().map(|&(key, _)| key).zip(0..).collect(),
        }
    }
}

impl Frames {
    /// The index of the frame that is likely to have the axes of `matrix`.
    pub fn find(&self, matrix: DMat3) -> Option<usize> {
        self.indices.get(&fingerprint(unit_axes(matrix)?)).copied()
    }
}

fn unit_axes(matrix: DMat3) -> Option<DMat3> {
    let [x, y, z] = [0, 1, 2].map(|index| matrix.col(index).normalize_or_zero());
    let axes = DMat3::from_cols(x, y, z);
    (axes.determinant().abs() >= MIN_VOLUME).then_some(axes)
}

fn fingerprint(axes: DMat3) -> Fingerprint {
    // The squares of the cosines would have the same sum for all perpendicular axes.
    PROBES.map(|probe| {
        let cosines = axes.transpose_mul_vec3(probe);
        ((cosines * cosines).length_squared() / FINGERPRINT_RESOLUTION) as i32
    })
}

/// A right-handed frame along `axes`. The world's own axes keep upright faces exactly upright.
fn frame(mut axes: DMat3) -> DMat3 {
    let is_upright = |axis: DVec3| axis.abs().element_sum() < 1.0 + MAX_ROUNDING;
    if (0..3).all(|index| is_upright(axes.col(index))) {
        return DMat3::IDENTITY;
    }
    axes.z_axis *= axes.determinant().signum();
    axes
}
