//! Stands a figure up as one would draw it on a blackboard.
//!
//! The figure's main polygon runs counter-clockwise. If it has an axis of symmetry, that is
//! upright, and otherwise the polygon stands on a side. So an isosceles triangle stands on its
//! base, a square on a side, and a kite on its tail.

use glam::{DMat2, DVec2};

use super::descent::FINAL_TOLERANCE;
use super::{Candidate, Search};
use crate::geoscript::evaluator::SolverResult;
use crate::geoscript::legibility::LegibilityGoals;
use crate::geoscript::problem::UnknownKind;
use crate::geoscript::proximity::{centroid, diameter};

/// Lengths that differ by less than this fraction of the polygon's size are equal, so that rounding
/// decides nothing.
const TOLERANCE: f64 = 1e-4;

/// The mirror image in the y axis.
const MIRROR: DMat2 = DMat2::from_diagonal(DVec2::new(-1.0, 1.0));

impl Search<'_> {
    /// Centres the figure on its main polygon, and turns or mirrors it to stand that up.
    ///
    /// Rules about coordinates or orientation may forbid any of these moves, so each result is
    /// checked.
    pub(super) fn turn_upright(&mut self, candidate: &mut Candidate) -> SolverResult<()> {
        let problem = self.evaluator.problem;
        self.evaluator.evaluate(&candidate.unknowns)?;
        let corners = self.main_polygon();
        if corners.len() < 2 {
            return Ok(());
        }
        let center = centroid(&corners);

        let mirrored: Vec<_> = corners.iter().map(|&corner| MIRROR * corner).collect();
        let mut motions = vec![upright_rotation(&corners), DMat2::IDENTITY];
        if turns(&corners).sum::<f64>() < -TOLERANCE {
            motions.insert(0, upright_rotation(&mirrored) * MIRROR);
        }

        for motion in motions {
            let mut moved = candidate.unknowns.clone();
            for (first, &kind) in problem.unknowns.iter().enumerate() {
                if kind == UnknownKind::X {
                    let offset = DVec2::from_slice(&candidate.unknowns[first..]) - center;
                    (motion * offset).write_to_slice(&mut moved[first..]);
                }
            }

            self.evaluator.evaluate(&moved)?;
            if !self.evaluator.is_feasible(FINAL_TOLERANCE) {
                continue;
            }
            let (_, score) = LegibilityGoals::for_solution(&self.evaluator);
            if score.is_acceptable_after(candidate.score) {
                candidate.unknowns = moved;
                break;
            }
        }
        Ok(())
    }

    /// The corners of the first polygon that is convex, or else the first three named points.
    fn main_polygon(&self) -> Vec<DVec2> {
        let problem = self.evaluator.problem;
        let position = |&index: &usize| self.evaluator.position(&problem.layout_points[index]);
        for polygon in &problem.polygons {
            let corners: Vec<_> = polygon.iter().map(position).collect();
            let sense = turns(&corners).sum::<f64>().signum();
            if turns(&corners).all(|turn| turn * sense > TOLERANCE) {
                return corners;
            }
        }
        let named = problem.layout_points.iter().filter(|point| point.is_named);
        named
            .take(3)
            .map(|at| self.evaluator.position(at))
            .collect()
    }
}

/// The side from the corner `index` to the next.
fn side(corners: &[DVec2], index: usize) -> DVec2 {
    corners[(index + 1) % corners.len()] - corners[index % corners.len()]
}

/// The sine of the turn at each corner, which is positive to the left.
fn turns(corners: &[DVec2]) -> impl Iterator<Item = f64> {
    let direction = |index| side(corners, index).normalize_or_zero();
    (0..corners.len()).map(move |index| direction(index).perp_dot(direction(index + 1)))
}

/// The rotation that stands the polygon up.
fn upright_rotation(corners: &[DVec2]) -> DMat2 {
    let right = level_direction(corners).normalize_or(DVec2::X);
    DMat2::from_cols(right, right.perp()).transpose()
}

/// The direction that is to point to the right.
fn level_direction(corners: &[DVec2]) -> DVec2 {
    let count = corners.len();
    let center = centroid(corners);
    let tolerance = TOLERANCE * diameter(corners);
    // Whether the mirror that swaps the corners `i` and `sum - i` leaves the polygon as it is.
    let is_symmetric = |sum: usize, across: DVec2| {
        let normal = across.normalize_or_zero();
        (0..count).all(|index| {
            let image = (corners[index] - center).reflect(normal) + center;
            image.distance(corners[(sum + count - index) % count]) < tolerance
        })
    };
    let length = |index| side(corners, index).length();
    // Of two opposite sides, as in a trapezium, the longer is the base.
    let sides =
        (0..count).filter(|&at| count % 2 == 1 || length(at) > length(at + count / 2) - tolerance);

    let mut base = sides
        .clone()
        .find(|&at| is_symmetric(2 * at + 1, side(corners, at)));
    if base.is_none() {
        // A kite has one axis, which passes through two corners. A rhombus has two, and looks more
        // like a parallelogram when it stands on a side.
        let across = |at: usize| corners[(at + 1) % count] - corners[(at + count - 1) % count];
        let tips: Vec<_> = (0..count)
            .filter(|&at| is_symmetric(2 * at, across(at)))
            .collect();
        if let [a, b] = tips[..] {
            let is_a_the_tail = corners[a].distance(center) > corners[b].distance(center);
            let tail = if is_a_the_tail { a } else { b };
            return (corners[tail] - center).perp();
        }
        base = sides.clone().find(|&at| has_parallel_side(corners, at));
    }

    // The first side will do, unless the polygon would lean out over it.
    let first = side(corners, 0);
    let is_steady = [side(corners, 1), side(corners, count - 1)]
        .iter()
        .all(|neighbour| neighbour.dot(first.normalize_or_zero()) < tolerance);
    let base = base
        .or(is_steady.then_some(0))
        .or_else(|| {
            sides.reduce(|a, b| {
                if length(b) > length(a) + tolerance {
                    b
                } else {
                    a
                }
            })
        })
        .unwrap_or_default();

    let direction = side(corners, base);
    let height = direction
        .normalize_or_zero()
        .perp_dot(center - corners[base]);
    if height < -tolerance {
        -direction
    } else {
        direction
    }
}

/// Whether the polygon is a quadrilateral in which this side is parallel to the opposite one.
fn has_parallel_side(corners: &[DVec2], index: usize) -> bool {
    let direction = |index| side(corners, index).normalize_or_zero();
    corners.len() == 4 && direction(index).perp_dot(direction(index + 2)).abs() < TOLERANCE
}
