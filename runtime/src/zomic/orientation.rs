//! The 120 symmetries of the icosahedron, generated from two turns.

use std::sync::LazyLock;

use glam::{DMat3, DVec3};
use hashbrown::HashMap;

use super::golden::{Big, Ratio, Small};

pub(super) type Vector = [Small; 3];

/// Rows, with every entry doubled to make it whole.
type Matrix = [Vector; 3];

const ROTATIONS: usize = 60;

pub(super) fn dot(u: Vector, v: Vector) -> Small {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}

fn product(left: &Matrix, right: &Matrix) -> Matrix {
    left.map(|row| [0, 1, 2].map(|column| dot(row, right.map(|row| row[column])).halved()))
}

struct Group {
    /// The rotations, from the identity on, and then the negative of each.
    matrices: Vec<Matrix>,
    index_of: HashMap<Matrix, u8>,
}

static GROUP: LazyLock<Group> = LazyLock::new(|| {
    let (o, one, two, p, q) = (
        Small::ZERO,
        Small::ONE,
        Small::new(2, 0),
        Small::PHI,
        Small::INVERSE_PHI,
    );
    let about_yellow: Matrix = [[o, two, o], [o, o, two], [two, o, o]];
    let about_red: Matrix = [[p, q, -one], [q, one, p], [one, -p, q]];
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
    matrices.extend(
        matrices
            .clone()
            .iter()
            .map(|matrix| matrix.map(|row| row.map(|entry| -entry))),
    );
    Group {
        index_of: matrices.iter().copied().zip(0..).collect(),
        matrices,
    }
});

/// One of the symmetries, by its index: first the rotations, and then the same with every axis reversed.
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

    pub(crate) fn is_mirrored(self) -> bool {
        self.0 >= Self::CENTRAL.0
    }

    fn matrix(self) -> &'static Matrix {
        &GROUP.matrices[usize::from(self.0)]
    }

    /// `self · right`
    #[must_use]
    pub fn then(self, right: Self) -> Self {
        Self(GROUP.index_of[&product(self.matrix(), right.matrix())])
    }

    #[must_use]
    pub(crate) fn repeated(self, times: i32) -> Self {
        (0..times).fold(Self::IDENTITY, |power, _| power.then(self))
    }

    /// The image of a vector along an axis, which is whole again.
    pub fn apply(self, vector: Vector) -> Vector {
        self.matrix().map(|row| dot(row, vector).halved())
    }

    /// Row by row.
    pub(crate) fn entries(self) -> Vec<Ratio> {
        self.matrix()
            .as_flattened()
            .iter()
            .map(|&entry| Big::from(entry).half())
            .collect()
    }

    pub fn to_matrix(self) -> DMat3 {
        DMat3::from_cols_array_2d(
            &self
                .matrix()
                .map(|row| row.map(|entry| entry.to_f64() / 2.0)),
        )
        .transpose()
    }

    /// The rotation by `angle` about `axis`, which must be one of the sixty.
    pub(super) fn about(axis: Vector, angle: f64) -> Self {
        let wanted =
            DMat3::from_axis_angle(DVec3::from(axis.map(Small::to_f64)).normalize(), angle);
        let fits = |rotation: &Self| {
            rotation.apply(axis) == axis && rotation.to_matrix().abs_diff_eq(wanted, 1e-9)
        };
        Self::all()
            .find(fits)
            .expect("a symmetry of the icosahedron")
    }
}
