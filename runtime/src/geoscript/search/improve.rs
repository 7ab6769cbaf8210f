//! Makes a solution more legible, by a penalty method: step 3 of the search.

use super::{Candidate, LEGIBLE, Search};
use crate::geoscript::evaluator::SolverResult;
use crate::geoscript::legibility::LegibilityGoals;
use crate::geoscript::levenberg_marquardt::{Objective, minimise};

/// The weights of the goals in successive rounds. A heavy weight moves the figure further, but may
/// pull it so far off the constraints that it does not come back as legible.
const IMPROVEMENT_WEIGHTS: [f64; 3] = [0.02, 0.004, 0.001];

/// Each round descends again with its weight divided by this, which brings the figure most of the
/// way back to the constraints while the goals still hold it open.
const WEIGHT_RELAXATION: f64 = 8.0;

/// The steps of each of those descents. The goals are soft, so their optimum need not be exact.
const IMPROVEMENT_STEPS: usize = 20;

/// A round that multiplies the legibility by less than this is the last. Weaker weights are
/// unlikely to gain more.
const MIN_IMPROVEMENT: f64 = 1.1;

impl Search<'_> {
    /// Moves a solution towards its legibility goals while that helps.
    pub(super) fn improve_legibility(&mut self, unknowns: Vec<f64>) -> SolverResult<Candidate> {
        self.evaluator.evaluate(&unknowns)?;
        let (mut goals, score) = LegibilityGoals::for_solution(&self.evaluator);
        let mut length = self.characteristic_length();
        let mut current = Candidate { unknowns, score };
        if self.evaluator.problem.is_large() {
            return Ok(current);
        }

        for round_weight in IMPROVEMENT_WEIGHTS {
            let mut unknowns = current.unknowns.clone();
            for weight in [round_weight, round_weight / WEIGHT_RELAXATION] {
                let objective = Objective {
                    goals: Some((&goals, weight)),
                    ..Objective::new(length, IMPROVEMENT_STEPS)
                };
                minimise(&mut self.evaluator, &mut unknowns, objective)?;
            }
            if !self.restore_feasibility(&mut unknowns, length)? {
                continue;
            }
            let (new_goals, score) = LegibilityGoals::for_solution(&self.evaluator);
            if !score.is_acceptable_after(current.score) {
                continue;
            }

            let has_stalled = score.legibility < MIN_IMPROVEMENT * current.score.legibility;
            current = Candidate { unknowns, score };
            goals = new_goals;
            length = self.characteristic_length();
            if (has_stalled || score.legibility >= LEGIBLE) && score.shape.misleading == 0 {
                break;
            }
        }
        Ok(current)
    }

    /// The unit of length in which to minimise, for the figure that was last evaluated.
    pub(super) fn characteristic_length(&self) -> f64 {
        self.evaluator
            .free_diameter()
            .unwrap_or(self.evaluator.problem.scale)
    }
}
