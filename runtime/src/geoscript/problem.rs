//! What the compiler tells the solver about a figure's bytecode.

use polyvm_vm::{FuncId, Global};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknown {
    /// The y of the same point is the next unknown.
    X,
    Y,
    Radius,
    Real,
}

/// A number that the bytecode computes, and its derivative by each unknown that it depends on.
#[derive(Clone, Debug)]
pub struct Row {
    pub value: Global,
    pub slopes: Vec<(usize, Global)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Demand {
    Zero,
    /// At least this much, against the figure's size.
    AtLeast(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    pub row: usize,
    pub demand: Demand,
    /// The power of length in its unit.
    pub power: f64,
    /// The rule of the script that it comes from.
    pub rule: usize,
}

/// Something that takes up room in the picture.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    /// The rows of x and y.
    pub at: [usize; 2],
    /// The row of its radius, if it is a circle.
    pub radius: Option<usize>,
    pub is_named: bool,
    /// For a free point, its first unknown, and a number that it shares with those that it may coincide with.
    pub free: Option<(usize, usize)>,
}

/// Points that must lie in order. A random start would seldom have them so.
#[derive(Clone, Debug)]
pub struct Arrangement {
    /// The rows of a centre and a radius, or of a point and a direction. With none, any ring will do.
    pub carrier: Vec<usize>,
    /// The first unknown of each, if it is free.
    pub points: Vec<Option<usize>>,
}

#[derive(Clone, Debug)]
pub struct Problem {
    /// Unknown `i` is global `first_unknown + i`.
    pub unknowns: Vec<Unknown>,
    pub first_unknown: u32,
    /// Sets the value of every row; the second sets their slopes too.
    pub values: FuncId,
    pub slopes: FuncId,
    pub rows: Vec<Row>,
    pub constraints: Vec<Constraint>,
    pub rules: usize,
    pub spots: Vec<Spot>,
    pub arrangements: Vec<Arrangement>,
    /// A guess at the figure's size, from the lengths that the script gives.
    pub scale: f64,
    pub points_must_differ: bool,
}
