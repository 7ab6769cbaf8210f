//! GeoScript's runtime: a geometric constraint solver, and the figure that it finds.
//!
//! The compiler turns a script into a nonlinear least-squares [`Problem`]. The unknowns are the
//! coordinates of the free points, the free radii and the free numbers. Each rule gives one or more
//! residuals: `AB = 3` gives `|B - A| - 3`. Bytecode computes the residuals and their Jacobian, and
//! [`solve`] looks for unknowns that make every residual zero.
//!
//! | Module | Job |
//! |---|---|
//! | `search` | The multi-start search that drives all the others. Start reading here |
//! | `initial_guess` | Draws the random starting points |
//! | `placement` | Moves the points of a start, one by one, to where their loci meet |
//! | `evaluator` | Runs the bytecode, and measures how far the constraints are violated |
//! | `least_squares` | Accumulates a cost and its normal equations |
//! | `envelope` | Stores and solves those equations, sparsely for a large problem |
//! | `levenberg_marquardt` | Minimises that cost |
//! | `legibility`, `gap`, `shape` | Add soft goals that keep the figure easy to read |
//! | `score` | Compares two solutions |
//! | `polish`, `tangency` | Refine a solution to rounding error |
//! | `conflict` | Finds the rules to blame when there is no solution |
//!
//! A script has no fixed scale, so most tolerances here are *relative*: they are fractions of the
//! figure's size, which is usually the largest distance between two named points.

mod conflict;
mod envelope;
mod evaluator;
mod figure;
mod gap;
mod greek;
mod initial_guess;
mod least_squares;
mod legibility;
mod levenberg_marquardt;
pub mod natives;
mod placement;
mod polish;
mod problem;
mod proximity;
mod score;
mod search;
mod shape;
mod tangency;

pub use evaluator::MIN_SEPARATION;
pub use figure::{
    CheckResult, Extent, Figure, FigureItem, FigureShape, Label, LineStyle, Paint, Stated, describe,
};
pub use greek::{greek_letter, greek_name};
pub use problem::{
    Constraint, ConstraintKind, Freedom, JacobianRow, LayoutPoint, OrderedPoints, Problem, Stage,
    UnknownKind,
};
pub use proximity::{close_pairs, diameter};
pub use search::{
    Samples, SolveOutcome, Surroundings, Verdict, drag, max_violation, solve, solve_within,
};
