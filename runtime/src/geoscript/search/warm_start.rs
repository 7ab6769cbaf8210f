//! Searches that start from a figure which is already there, as for an input of the REPL.

use glam::DVec2;
use polyvm_vm::{RunError, Vm};

use super::descent::FINAL_TOLERANCE;
use super::{Candidate, Search};
use crate::geoscript::evaluator::{Evaluator, MIN_SEPARATION, SolverResult};
use crate::geoscript::initial_guess::GuessSampler;
use crate::geoscript::placement::place_in_turn;
use crate::geoscript::problem::{LayoutPoint, Problem, UnknownKind};
use crate::geoscript::proximity::{bounds, centroid};
use crate::geoscript::score::CRAMPED;

/// The guesses to try for the unknowns that are new. The rest are already in place, so a few are
/// enough, and a wider search follows if they all fail.
const WARM_STARTS: usize = 8;

/// The size of the region in which those guesses lie, relative to the diagonal of the figure. They
/// stay within its box, or each new point would make the figure larger by some factor.
const SPREAD: f64 = 0.55;

/// The part of a figure that stays still while a few more unknowns are solved for.
pub struct Surroundings {
    pub(super) center: DVec2,
    /// What the new constraints' violations are relative to.
    pub(super) size: f64,
    /// The points that new free points must differ from.
    pub(super) points: Vec<DVec2>,
}

impl Surroundings {
    /// The surroundings that these free points make. If they have no extent, `scale` is their size.
    pub fn new(points: Vec<DVec2>, scale: f64) -> Self {
        let [low, high] = bounds(&points).unwrap_or_default();
        let size = low.distance(high);
        Self {
            center: low.midpoint(high),
            size: if size > 0.0 { size } else { scale },
            points,
        }
    }
}

/// Solves a problem that is a small piece of a figure, and leaves the VM evaluated at the result.
///
/// `previous` holds the present values of a prefix of the unknowns. Returns the largest violation,
/// or `None` if a short search finds no solution. Nothing is done for legibility.
pub fn solve_within(
    problem: &Problem,
    vm: &mut Vm,
    seed: u32,
    previous: &[f64],
    surroundings: &Surroundings,
) -> Result<Option<f64>, RunError> {
    let mut search = Search {
        evaluator: Evaluator::new(problem, vm),
        sampler: &mut GuessSampler::new(seed),
    };
    let is_solved = search.solve_within(previous, surroundings, FINAL_TOLERANCE)?;
    Ok(is_solved.then(|| search.evaluator.max_violation()))
}

impl Search<'_> {
    /// Whether a short search meets the constraints to within `tolerance`. See [`solve_within`].
    pub(super) fn solve_within(
        &mut self,
        previous: &[f64],
        surroundings: &Surroundings,
        tolerance: f64,
    ) -> SolverResult<bool> {
        let problem = self.evaluator.problem;
        let &Surroundings { center, size, .. } = surroundings;
        self.evaluator.fixed_size = Some(size);
        if problem.unknowns.is_empty() {
            self.evaluator.evaluate(&[])?;
            return Ok(self.evaluator.is_feasible(tolerance));
        }

        for start in 0..WARM_STARTS {
            // A point that is already there starts where it is, and only later anywhere.
            let kept = if start < WARM_STARTS / 2 {
                previous
            } else {
                &[]
            };
            let mut unknowns = self.extended(kept, center, SPREAD * size);
            let is_found = self.restore_feasibility(&mut unknowns, size)?;
            if is_found {
                self.polish_and_verify(&mut unknowns)?;
            }

            let is_clear = |point: &LayoutPoint| {
                let at = self.evaluator.position(point);
                let least = (MIN_SEPARATION * size).powi(2);
                let mut others = surroundings.points.iter();
                others.all(|other| other.distance_squared(at) > least)
            };
            let mut free = problem.layout_points.iter().filter(|point| point.is_free());
            if self.evaluator.is_feasible(tolerance)
                && (!problem.points_must_differ || free.all(is_clear))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The best solution that starts from the `previous` unknowns, unless each is cramped.
    pub(super) fn warm_start(&mut self, previous: &[f64]) -> SolverResult<Option<Candidate>> {
        let problem = self.evaluator.problem;
        let (center, length) = self.center_and_size(previous);
        // With nothing to draw at random, every start would be the same.
        let has_new_unknowns = previous.len() < problem.unknowns.len();
        let starts = if has_new_unknowns { WARM_STARTS } else { 1 };

        let mut best = None;
        for start in 0..starts {
            let mut unknowns = self.extended(previous, center, length);
            if start % 2 == 1 {
                let evaluator = &mut self.evaluator;
                place_in_turn(
                    evaluator,
                    self.sampler,
                    &mut unknowns,
                    previous.len(),
                    length,
                )?;
            }
            if !self.restore_feasibility(&mut unknowns, length)? {
                continue;
            }

            let candidate = self.improve_legibility(unknowns)?;
            if candidate.score.legibility >= CRAMPED {
                self.keep_if_better(candidate, &mut best)?;
            }
            if best.is_some() && problem.is_large() {
                break;
            }
        }
        Ok(best)
    }

    /// The `previous` unknowns, and a guess for each of the others.
    fn extended(&mut self, previous: &[f64], center: DVec2, length: f64) -> Vec<f64> {
        let new_kinds = self.evaluator.problem.unknowns[previous.len()..].iter();
        let guesses = new_kinds.map(|&kind| self.sampler.guess(kind, center, length));
        previous.iter().copied().chain(guesses).collect()
    }

    /// The centroid of the free points in `unknowns`, and the diameter of a circle around them.
    fn center_and_size(&self, unknowns: &[f64]) -> (DVec2, f64) {
        let problem = self.evaluator.problem;
        let points: Vec<_> = (0..unknowns.len())
            .filter(|&index| problem.unknowns[index] == UnknownKind::X)
            .map(|first| DVec2::from_slice(&unknowns[first..]))
            .collect();
        let center = centroid(&points);

        let diameter = points
            .iter()
            .map(|point| 2.0 * point.distance(center))
            .fold(0.0, f64::max);
        if diameter > 0.0 {
            (center, diameter)
        } else {
            (center, problem.scale)
        }
    }
}
