//! The least-squares problem that the compiler hands to the solver.
//!
//! The numbers themselves live in the VM's globals. These types say which global holds what.

use polyvm_vm::{FuncId, Global};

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

/// A number that the bytecode computes, with its row of the sparse Jacobian.
///
/// The number is a residual, or a coordinate or radius that the legibility goals need.
#[derive(Clone, Debug)]
pub struct JacobianRow {
    pub value: Global,
    /// The index of each unknown that the value depends on, and the partial derivative by it.
    pub partials: Vec<(usize, Global)>,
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
#[derive(Clone, Debug)]
pub struct Problem {
    pub unknowns: Vec<UnknownKind>,
    /// Unknown `i` is the global `first_unknown + i`.
    pub first_unknown: u32,
    /// The function that sets the value of every row.
    pub values_function: FuncId,
    /// The function that sets the value of every row, and its partial derivatives too.
    pub jacobian_function: FuncId,
    pub rows: Vec<JacobianRow>,
    pub constraints: Vec<Constraint>,
    pub rule_count: usize,
    pub layout_points: Vec<LayoutPoint>,
    pub orderings: Vec<OrderedPoints>,
    /// A guess at the figure's size, from the lengths that the script gives.
    pub scale: f64,
    /// Whether a figure in which free points of different classes coincide is refused.
    pub points_must_differ: bool,
}
