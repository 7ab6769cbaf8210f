//! The 120 symmetries of the icosahedron, which are the orientations that the turtle can have.
//!
//! An orientation is an index into a table of exact matrices, so compiled code can turn the turtle,
//! or find a strut's direction, by a look-up.

use std::sync::LazyLock;

use glam::{DMat3, DVec3};
use hashbrown::HashMap;

use super::golden::{BigGolden, Ratio, SmallGolden};

/// x, y and z.
pub(super) type Vector = [SmallGolden; 3];

/// Rows, with every entry doubled to make it whole.
type Matrix = [Vector; 3];

/// The symmetries that do not mirror.
const ROTATIONS: usize = 60;

/// Far above the rounding error of a matrix, and far below the difference between two rotations.
const MATRIX_TOLERANCE: f64 = 1e-9;

pub(super) fn dot(u: Vector, v: Vector) -> SmallGolden {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}

/// The product of two doubled matrices, itself doubled.
fn product(left: &Matrix, right: &Matrix) -> Matrix {
    left.map(|row| [0, 1, 2].map(|column| dot(row, right.map(|row| row[column])).halved()))
}

/// The matrix of each orientation, and the inverse map.
struct SymmetryGroup {
    /// The rotations, from the identity on, and then the negative of each.
    matrices: Vec<Matrix>,
    index_of: HashMap<Matrix, u8>,
}

static GROUP: LazyLock<SymmetryGroup> = LazyLock::new(|| {
    let o = SmallGolden::ZERO;
    let one = SmallGolden::ONE;
    let two = SmallGolden::new(2, 0);
    let p = SmallGolden::PHI;
    let q = SmallGolden::INVERSE_PHI;
    let about_yellow: Matrix = [[o, two, o], [o, o, two], [two, o, o]];
    let about_red: Matrix = [[p, q, -one], [q, one, p], [one, -p, q]];

    // These two turns generate all the rotations, by a breadth-first search from the identity.
    let mut matrices = vec![[[two, o, o], [o, two, o], [o, o, two]]];
    let mut next = 0;
    while let Some(known) = matrices.get(next).copied() {
        next += 1;
        for turned in [about_yellow, about_red].map(|turn| product(&known, &turn)) {
            if !matrices.contains(&turned) {
                matrices.push(turned);
            }
        }
    }

    for index in 0..ROTATIONS {
        matrices.push(matrices[index].map(|row| row.map(|entry| -entry)));
    }
    SymmetryGroup {
        index_of: matrices.iter().copied().zip(0..).collect(),
        matrices,
    }
});

/// One of the symmetries, by its index: first the rotations, and then the same with every axis
/// reversed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Orientation(u8);

impl Orientation {
    pub(crate) const IDENTITY: Self = Self(0);
    /// The reflection through the centre.
    pub const CENTRAL: Self = Self(ROTATIONS as u8);

    pub fn all() -> impl Iterator<Item = Self> {
        (0..2 * ROTATIONS as u8).map(Self)
    }

    pub fn from_index(index: i64) -> Option<Self> {
        Self::all().nth(index.try_into().ok()?)
    }

    pub fn index(self) -> i64 {
        self.0.into()
    }

    /// Whether this orientation turns a right hand into a left one.
    pub(crate) fn is_mirrored(self) -> bool {
        self.0 >= Self::CENTRAL.0
    }

    fn matrix(self) -> &'static Matrix {
        &GROUP.matrices[usize::from(self.0)]
    }

    /// The matrix product `self · right`: the turtle's orientation after it turns by `right`.
    #[must_use]
    pub fn then(self, right: Self) -> Self {
        Self(GROUP.index_of[&product(self.matrix(), right.matrix())])
    }

    /// This symmetry applied `times` times over.
    #[must_use]
    pub(crate) fn repeated(self, times: i32) -> Self {
        (0..times).fold(Self::IDENTITY, |power, _| power.then(self))
    }

    /// Transforms `vector`. It must lie along a Zometool axis, so that the result is whole.
    pub fn apply(self, vector: Vector) -> Vector {
        self.matrix().map(|row| dot(row, vector).halved())
    }

    /// The nine entries of the matrix, row by row.
    pub(crate) fn entries(self) -> Vec<Ratio> {
        self.matrix()
            .as_flattened()
            .iter()
            .map(|&entry| BigGolden::from(entry).half())
            .collect()
    }

    pub fn to_matrix(self) -> DMat3 {
        let rows = self
            .matrix()
            .map(|row| row.map(|entry| entry.to_f64() / 2.0));
        DMat3::from_cols_array_2d(&rows).transpose()
    }

    /// The rotation by `angle` about `axis`, which must be one of the sixty.
    pub(super) fn about(axis: Vector, angle: f64) -> Self {
        let wanted = DMat3::from_axis_angle(
            DVec3::from(axis.map(SmallGolden::to_f64)).normalize(),
            angle,
        );
        let fits = |rotation: &Self| {
            rotation.apply(axis) == axis
                && rotation.to_matrix().abs_diff_eq(wanted, MATRIX_TOLERANCE)
        };
        Self::all()
            .find(fits)
            .expect("a symmetry of the icosahedron")
    }
}
