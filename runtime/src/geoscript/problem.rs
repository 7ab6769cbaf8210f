//! The least-squares problem that the compiler hands to the solver.
//!
//! The numbers themselves live in the VM's globals. These types say which global holds what.

use polyvm_vm::{FuncId, Global};

/// The most unknowns of a problem that is solved with dense matrices. A factorisation of this size
/// takes about a millisecond.
const MAX_DENSE_UNKNOWNS: usize = 200;

/// The most points for which legibility goals are worth their cost. No picture of more is legible.
const MAX_LEGIBLE_POINTS: usize = 500;

/// What an unknown stands for, which decides its scale and how it is first guessed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnknownKind {
    /// The x of a free point. Its y is always the next unknown.
    X,
    Y,
    Radius,
    /// A dimensionless number.
    Real,
}

impl UnknownKind {
    /// How many unknowns the point or number has that starts with one of this kind.
    pub fn width(self) -> usize {
        if self == Self::X { 2 } else { 1 }
    }

    /// Its typical magnitude, in a figure that is about `length` across.
    pub(super) fn scale(self, length: f64) -> f64 {
        if self == Self::Real { 1.0 } else { length }
    }
}

/// Two functions that compute some of the rows. A small problem has one such pair, and a large one
/// has many, so that a few rows can be computed without all the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stage {
    /// Sets the value of each row.
    pub values: FuncId,
    /// Sets the value of each row, and its partial derivatives too.
    pub jacobian: FuncId,
}

/// A number that the bytecode computes, with its row of the sparse Jacobian.
///
/// The number is a residual, or a coordinate or radius that the legibility goals need.
#[derive(Clone, Debug)]
pub struct JacobianRow {
    pub value: Global,
    /// The index of each unknown that the value depends on, and the partial derivative by it.
    pub partials: Vec<(usize, Global)>,
    /// The first unknown of the last point or number that the value depends on.
    pub owner: Option<usize>,
    pub stage: Stage,
}

/// What a constraint requires of its value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ConstraintKind {
    /// An equality.
    Zero,
    /// An inequality, with its margin relative to the figure's size.
    AtLeast(f64),
}

/// A condition on one real number. A rule of the script gives any number of these.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    /// An index into [`Problem::rows`].
    pub row: usize,
    pub kind: ConstraintKind,
    /// The power of length in the value's unit: 0 for an angle, 1 for a distance, 2 for an area.
    pub length_power: f64,
    /// The index of the rule that it comes from.
    pub rule: usize,
}

/// A point, or the centre of a circle, that counts when the figure's size and legibility are
/// judged.
#[derive(Clone, Copy, Debug)]
pub struct LayoutPoint {
    /// The rows of x and y.
    pub at: [usize; 2],
    /// The row of the radius, if this stands for a circle.
    pub radius: Option<usize>,
    pub is_named: bool,
    /// Present for a free point, and absent for one that is constructed from others.
    pub free: Option<Freedom>,
}

impl LayoutPoint {
    pub(super) fn rows(&self) -> impl Iterator<Item = usize> {
        self.at.into_iter().chain(self.radius)
    }

    pub(super) fn is_free(&self) -> bool {
        self.free.is_some()
    }

    pub(super) fn is_named_or_free(&self) -> bool {
        self.is_named || self.is_free()
    }
}

/// What the solver knows about a free point.
#[derive(Clone, Copy, Debug)]
pub struct Freedom {
    /// The index of the unknown that is its x.
    pub first_unknown: usize,
    /// Its equivalence class under rules such as `P = Q`. Points of one class may coincide.
    pub class: usize,
}

/// Points that must lie in order along a line or around a ring.
///
/// Random positions are seldom in order, so the initial guess places these specially.
#[derive(Clone, Debug)]
pub struct OrderedPoints {
    /// The rows of what they lie on: x, y and radius of a circle, or x, y, dx and dy of a line.
    /// It is empty for the corners of a convex polygon.
    pub carrier: Vec<usize>,
    /// The first unknown of each point, or `None` for a point that is not free.
    pub points: Vec<Option<usize>>,
}

/// Everything that the solver needs to know about a compiled script.
#[derive(Clone, Debug, Default)]
pub struct Problem {
    pub unknowns: Vec<UnknownKind>,
    /// Where the bytecode reads each unknown.
    pub globals: Vec<Global>,
    pub stages: Vec<Stage>,
    pub rows: Vec<JacobianRow>,
    pub constraints: Vec<Constraint>,
    pub layout_points: Vec<LayoutPoint>,
    pub orderings: Vec<OrderedPoints>,
    /// The polygons that the figure is about, the main one first, as indices of layout points.
    pub polygons: Vec<Vec<usize>>,
    /// A guess at the figure's size, from the lengths that the script gives.
    pub scale: f64,
    /// Whether a figure in which free points of different classes coincide is refused.
    pub points_must_differ: bool,
}

impl Problem {
    /// Whether it is solved in parts and with sparse matrices.
    pub fn is_large(&self) -> bool {
        self.unknowns.len() > MAX_DENSE_UNKNOWNS || self.layout_points.len() > MAX_LEGIBLE_POINTS
    }
}
