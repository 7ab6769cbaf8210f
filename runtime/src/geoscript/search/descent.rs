//! From a random start to a solution: steps 1 and 2 of the search.

use glam::DVec2;

use super::Search;
use crate::geoscript::evaluator::SolverResult;
use crate::geoscript::legibility::LegibilityGoals;
use crate::geoscript::levenberg_marquardt::{Objective, RESIDUAL_TOLERANCE, minimise};
use crate::geoscript::placement::place_in_turn;
use crate::geoscript::polish::polish;

// Tolerances. Each bounds the largest violation, relative to the figure's size.

/// A result is accepted at this. It is far below the 1e-7 that the language requires, because
/// whatever follows from the rules must meet that too.
pub(super) const FINAL_TOLERANCE: f64 = 1e-11;

/// A result is worth polishing at this. It is looser than the minimiser's own tolerance, because
/// the minimiser measures against an estimate of the size.
pub(super) const ROUGH_TOLERANCE: f64 = 30.0 * RESIDUAL_TOLERANCE;

/// A result within this is so nearly a solution that a bad estimate of the size may be to blame.
const NEAR_MISS_TOLERANCE: f64 = 1e-2;

// Variety among the starts.

/// The problem's scale is only a guess, so later starts stray from it: by up to one more factor of
/// two for every so many starts.
const STARTS_PER_OCTAVE: f64 = 20.0;

/// They stray by at most this many factors of two, so that many still lie near the guess.
const MAX_OCTAVES: f64 = 4.0;

/// One start in this many does not place the ordered points, in case that placement is what keeps
/// leading to a local minimum.
const UNORDERED_START_PERIOD: usize = 4;

/// So many starts give the main triangle the same angles. If each had its own, every seed would end
/// up with the shape that is the most legible.
const STARTS_WITH_ONE_SHAPE: usize = 8;

/// One start in this many leaves the triangles as random as they come, in case the rules need an
/// obtuse one.
const UNSHAPED_START_PERIOD: usize = 11;

/// One start in this many places the points in turn. That finds a long construction at once, but
/// the joint descent is better where the rules bend the earlier points.
const CONSTRUCTIVE_START_PERIOD: usize = 2;

/// A plain start strays from the problem's scale by up to this many factors of two, so that the
/// free lengths vary against the given ones.
const PLAIN_OCTAVES: f64 = 1.5;

/// The weight of the legibility goals at first: enough to prevent a collapse, yet well below the
/// weight 1 of the constraints.
const INITIAL_GOAL_WEIGHT: f64 = 0.08;

/// One start in [`WEAK_GOALS_PERIOD`] uses this weight instead, since the usual one may keep the
/// descent away from a figure that has to be crowded.
const WEAK_INITIAL_GOAL_WEIGHT: f64 = 0.01;

/// This is coprime to [`UNORDERED_START_PERIOD`], so that every combination of the two is tried.
const WEAK_GOALS_PERIOD: usize = 3;

// The work within one start.

/// The steps of the first descent, which only has to find the basin of a solution.
const INITIAL_STEPS: usize = 25;

/// The steps of a descent on the constraints alone. It is generous because convergence is only
/// linear at a tangency, and a descent that stalls stops early anyway.
const FEASIBILITY_STEPS: usize = 120;

/// The same in a large figure. A long chain moves by about one link a step, so closing it into a
/// ring takes hundreds.
const LARGE_FEASIBILITY_STEPS: usize = 2000;

/// Such a descent runs at most twice: with the estimated size, and then with the measured one.
const FEASIBILITY_PASSES: usize = 2;

/// The second pass is skipped if the logarithms of the two sizes differ by less than this. The
/// minimiser aims at twice each margin, which absorbs so small an error.
const SIZE_LOG_TOLERANCE: f64 = 0.3;

/// The rounds of descending and redrawing in one start. A small problem gets the least, since it
/// is as cheap to start afresh. A larger one has more progress to lose, and gets one more round for
/// every [`UNKNOWNS_PER_ROUND`], up to a bound on the time that a hopeless start can take.
const MIN_ROUNDS: usize = 2;
const MAX_ROUNDS: usize = 16;
const UNKNOWNS_PER_ROUND: usize = 8;

/// A round is slow in a large figure, so only this many may end with a constraint violated. Those
/// that only part merged points are quick.
const MAX_FAILED_LARGE_ROUNDS: usize = 2;

/// A constraint is blamed for a local minimum if its violation is this share of the largest. Least
/// squares spreads small violations over the innocent constraints too.
const BLAME_RATIO: f64 = 0.5;

/// If more than this share of the unknowns is to be redrawn, a new start is just as good.
const MAX_REDRAWN_SHARE: f64 = 0.75;

/// A descent has diverged if an unknown exceeds this multiple of the expected size.
const DIVERGENCE_RATIO: f64 = 1e3;

impl Search<'_> {
    /// The solution that the start with this index leads to. It is not yet polished.
    pub(super) fn solve_from_random_start(
        &mut self,
        start: usize,
    ) -> SolverResult<Option<Vec<f64>>> {
        let octaves = (start as f64 / STARTS_PER_OCTAVE).min(MAX_OCTAVES);
        let (mut unknowns, length) = self.random_unknowns(octaves);
        if start == 0 || start >= STARTS_WITH_ONE_SHAPE {
            self.sampler.forget_main_angles();
        }
        if !is_last_of_every(UNSHAPED_START_PERIOD, start) {
            self.sampler
                .place_acute_triangles(self.evaluator.problem, &mut unknowns, length);
        }
        self.construct(start, &mut unknowns, length)?;

        let weight = if is_last_of_every(WEAK_GOALS_PERIOD, start) {
            WEAK_INITIAL_GOAL_WEIGHT
        } else {
            INITIAL_GOAL_WEIGHT
        };
        self.descend(unknowns, length, weight)
    }

    /// The same, but with no preference for any shape, unless the figure collapses without one.
    pub(super) fn solve_from_plain_start(
        &mut self,
        start: usize,
    ) -> SolverResult<Option<Vec<f64>>> {
        let (mut unknowns, length) = self.random_unknowns(PLAIN_OCTAVES);
        self.construct(start, &mut unknowns, length)?;

        let guess = unknowns.clone();
        if self.restore_feasibility(&mut unknowns, length)? {
            return Ok(Some(unknowns));
        }
        self.descend(guess, length, INITIAL_GOAL_WEIGHT)
    }

    /// Random unknowns and their size, which is within so many `octaves` of the problem's scale.
    fn random_unknowns(&mut self, octaves: f64) -> (Vec<f64>, f64) {
        let problem = self.evaluator.problem;
        let length = problem.scale * 2f64.powf(self.sampler.uniform(-1.0..1.0) * octaves);
        let kinds = problem.unknowns.iter();
        let guesses = kinds.map(|&kind| self.sampler.guess(kind, DVec2::ZERO, length));
        (guesses.collect(), length)
    }

    /// Moves the guessed points onto their loci, in the ways that the start with this index does.
    fn construct(&mut self, start: usize, unknowns: &mut [f64], length: f64) -> SolverResult<()> {
        if !is_last_of_every(UNORDERED_START_PERIOD, start) {
            self.sampler
                .place_ordered_points(&mut self.evaluator, unknowns, length)?;
        }
        if is_last_of_every(CONSTRUCTIVE_START_PERIOD, start) || self.evaluator.problem.is_large() {
            place_in_turn(&mut self.evaluator, self.sampler, unknowns, 0, length)?;
        }
        Ok(())
    }

    /// Descends from `unknowns`, at first with legibility goals of this `weight`.
    pub(super) fn descend(
        &mut self,
        mut unknowns: Vec<f64>,
        length: f64,
        weight: f64,
    ) -> SolverResult<Option<Vec<f64>>> {
        let problem = self.evaluator.problem;
        self.evaluator.evaluate(&unknowns)?;
        let goals = LegibilityGoals::for_initial_guess(&self.evaluator, length / 2.0);
        let objective = Objective {
            goals: Some((&goals, weight)),
            ..Objective::new(length, INITIAL_STEPS)
        };

        // A large figure is many lengths across, so its points are redrawn near where they are.
        let is_large = problem.is_large();
        let extent = if is_large {
            unknowns.len() as f64 * length
        } else {
            length
        };
        let rounds = (MIN_ROUNDS + unknowns.len() / UNKNOWNS_PER_ROUND).min(MAX_ROUNDS);
        let mut failed_rounds = 0;
        for _ in 0..rounds {
            if !is_large && weight > 0.0 {
                minimise(&mut self.evaluator, &mut unknowns, objective)?;
            }
            if self.restore_feasibility(&mut unknowns, length)? {
                return Ok(Some(unknowns));
            }

            if is_large && self.evaluator.max_violation() > ROUGH_TOLERANCE {
                failed_rounds += 1;
                if failed_rounds == MAX_FAILED_LARGE_ROUNDS {
                    break;
                }
            }

            // This is a local minimum. Redraw the part that is stuck, and keep the rest.
            let stuck = self.stuck_unknowns();
            let has_diverged = unknowns
                .iter()
                .any(|value| value.abs() > DIVERGENCE_RATIO * extent || value.is_nan());
            if has_diverged || stuck.len() as f64 > MAX_REDRAWN_SHARE * unknowns.len() as f64 {
                break;
            }
            for index in stuck {
                let center = DVec2::splat(if is_large { unknowns[index] } else { 0.0 });
                unknowns[index] = self.sampler.guess(problem.unknowns[index], center, length);
            }
        }
        Ok(None)
    }

    /// The unknowns of the most violated constraints, and of one of each two merged points.
    fn stuck_unknowns(&self) -> Vec<usize> {
        let evaluator = &self.evaluator;
        let size = evaluator.size();
        let threshold = (evaluator.max_violation() * BLAME_RATIO).max(ROUGH_TOLERANCE);

        let mut stuck = Vec::new();
        for constraint in &evaluator.constraints {
            if evaluator.violation(constraint, size) >= threshold {
                let partials = &evaluator.problem.rows[constraint.row].partials;
                stuck.extend(partials.iter().map(|&(unknown, _)| unknown));
            }
        }
        for first in evaluator.merged_points() {
            stuck.extend([first, first + 1]);
        }

        stuck.sort_unstable();
        stuck.dedup();
        stuck
    }

    /// Minimises the constraints' residuals alone, and says whether the constraints then hold.
    pub(super) fn restore_feasibility(
        &mut self,
        unknowns: &mut Vec<f64>,
        mut length: f64,
    ) -> SolverResult<bool> {
        let is_large = self.evaluator.problem.is_large();
        let steps = if is_large {
            LARGE_FEASIBILITY_STEPS
        } else {
            FEASIBILITY_STEPS
        };
        for _ in 0..FEASIBILITY_PASSES {
            let objective = Objective::new(length, steps);
            minimise(&mut self.evaluator, unknowns, objective)?;
            if self.evaluator.is_feasible(ROUGH_TOLERANCE) {
                return Ok(true);
            }
            if !self.evaluator.is_feasible(NEAR_MISS_TOLERANCE) {
                break;
            }

            // Margins are relative to the figure's size, which is only now known.
            let size = self.evaluator.size();
            if (size / length).ln().abs() < SIZE_LOG_TOLERANCE {
                break;
            }
            length = size;
        }
        Ok(false)
    }

    /// Polishes a rough solution, and says whether it is a true one. It may turn out to have been
    /// on its way to collapsing.
    pub(super) fn polish_and_verify(&mut self, unknowns: &mut Vec<f64>) -> SolverResult<bool> {
        polish(&mut self.evaluator, unknowns)?;
        Ok(self.evaluator.is_feasible(FINAL_TOLERANCE))
    }
}

fn is_last_of_every(period: usize, start: usize) -> bool {
    start % period == period - 1
}
