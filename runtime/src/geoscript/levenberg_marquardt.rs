//! Levenberg-Marquardt minimisation of the constraints' residuals, with or without the legibility
//! goals.
//!
//! Each step solves `(JᵀJ + λI) d = Jᵀr` by Cholesky factorisation and subtracts `d`. A small
//! damping `λ` gives a Gauss-Newton step, which converges quickly near a solution. A large one
//! gives a short step down the gradient, which is safe far from one. So `λ` falls after a step that
//! lowers the cost, and rises until a step does.
//!
//! Damping also makes the system solvable. A figure can usually be moved or turned without breaking
//! a rule, so `JᵀJ` alone is singular.

use glam::DVec2;

use super::evaluator::{Evaluator, MARGIN_OVERSHOOT, SolverResult};
use super::least_squares::{NormalEquations, SumOfSquares};
use super::legibility::LegibilityGoals;
use super::problem::{Constraint, ConstraintKind, LayoutPoint};

/// Relative residuals below this are left for the polish, which loses less precision.
pub(super) const RESIDUAL_TOLERANCE: f64 = 1e-11;

/// The cost at which to stop. It leaves every residual below a quarter of the tolerance.
const CONVERGED_COST: f64 = RESIDUAL_TOLERANCE * RESIDUAL_TOLERANCE / 16.0;

/// The relative margin by which an inequality should hold for a reader to see that it does.
const VISIBLE_MARGIN: f64 = 0.12;

/// The first damping is this fraction of the residuals' norm, so that a start which is nearly a
/// solution takes nearly undamped steps at once.
const INITIAL_DAMPING_RATIO: f64 = 0.25;

/// That norm is first clamped to these bounds, so that the damping neither starts at zero nor holds
/// a distant start still.
const MIN_INITIAL_NORM: f64 = 1e-9;
const MAX_INITIAL_NORM: f64 = 1.0;

/// The damping is divided by this after an accepted step.
const DAMPING_DECREASE: f64 = 5.0;

/// The damping is multiplied by this after a rejected step. It differs from the decrease so that
/// the damping does not cycle through the same values.
const DAMPING_INCREASE: f64 = 6.0;

/// Any less damping would be lost in rounding when it is added to a diagonal entry near 1.
const MIN_DAMPING: f64 = 1e-15;

/// If even the tiny step of this much damping does not lower the cost, this is a local minimum.
const MAX_DAMPING: f64 = 1e6;

/// When to stop for lack of progress.
struct StallLimit {
    /// A step is slow if it removes less than this fraction of the cost.
    min_reduction: f64,
    /// The number of slow steps in a row at which to stop.
    max_slow_steps: u32,
}

/// With legibility goals the minimum is above zero and need not be found exactly, so stop soon.
const STALL_WITH_GOALS: StallLimit = StallLimit {
    min_reduction: 0.01,
    max_slow_steps: 3,
};

/// With the constraints alone a slow descent may still reach zero, so wait longer.
const STALL_WITHOUT_GOALS: StallLimit = StallLimit {
    min_reduction: 0.02,
    max_slow_steps: 8,
};

/// A large figure may have far to go, in steps that are each about as long as one of its parts.
const STALL_IN_LARGE_FIGURE: StallLimit = StallLimit {
    min_reduction: 0.001,
    max_slow_steps: 8,
};

/// A spring that draws a point towards a place.
#[derive(Clone, Copy)]
pub(super) struct Pull {
    pub point: LayoutPoint,
    pub goal: DVec2,
    /// Its weight when a constraint has weight 1.
    pub weight: f64,
}

/// What to minimise, besides the evaluator's constraints, and for how long.
#[derive(Clone, Copy)]
pub(super) struct Objective<'a> {
    /// Roughly the figure's size. Residuals and steps are measured in this unit.
    pub length: f64,
    /// The legibility goals, and their weight when a constraint has weight 1.
    pub goals: Option<(&'a LegibilityGoals, f64)>,
    pub pull: Option<Pull>,
    pub max_steps: usize,
}

impl Objective<'_> {
    /// The constraints alone.
    pub fn new(length: f64, max_steps: usize) -> Self {
        Self {
            length,
            goals: None,
            pull: None,
            max_steps,
        }
    }

    fn cost(self, evaluator: &mut Evaluator<'_>, unknowns: &[f64]) -> SolverResult<f64> {
        evaluator.evaluate(unknowns)?;
        let mut sum = SumOfSquares::new(None);
        self.add_residuals(&mut sum, evaluator);
        Ok(sum.cost)
    }

    /// The cost and the normal equations at `unknowns`.
    fn linearise(
        self,
        evaluator: &mut Evaluator<'_>,
        unknowns: &[f64],
    ) -> SolverResult<(f64, NormalEquations)> {
        evaluator.evaluate_with_jacobian(unknowns)?;
        let scales = evaluator.variable_scales(self.length);
        let mut sum = SumOfSquares::new(Some(NormalEquations::new(evaluator.envelope()?, scales)));
        self.add_residuals(&mut sum, evaluator);
        Ok((sum.cost, sum.normal_equations.expect("they were asked for")))
    }

    fn add_residuals(self, sum: &mut SumOfSquares, evaluator: &Evaluator<'_>) {
        let mut add = |constraint: &Constraint, weight: f64| {
            if let Some(residual) = evaluator.residual(constraint, self.length) {
                let by_row = (constraint.row, residual.row_factor * weight);
                sum.add(evaluator, residual.value * weight, &[by_row]);
            }
        };

        for constraint in &evaluator.constraints {
            add(constraint, 1.0);

            // Each inequality has a soft copy with a wider margin. Where the inequality only just
            // holds, the copy's residual is half that of a legibility goal that is wholly unmet.
            if let (ConstraintKind::AtLeast(_), Some((_, weight))) = (constraint.kind, self.goals) {
                let visible = Constraint {
                    kind: ConstraintKind::AtLeast(VISIBLE_MARGIN / MARGIN_OVERSHOOT),
                    ..*constraint
                };
                add(&visible, weight / (2.0 * VISIBLE_MARGIN));
            }
        }

        if let Some((goals, weight)) = self.goals {
            goals.add_residuals(sum, evaluator, weight);
        }
        if let Some(Pull {
            point,
            goal,
            weight,
        }) = self.pull
        {
            let factor = weight / self.length;
            for (row, goal) in point.at.into_iter().zip(goal.to_array()) {
                sum.add(
                    evaluator,
                    factor * (evaluator.value(row) - goal),
                    &[(row, factor)],
                );
            }
        }
    }
}

/// Moves `unknowns` towards a local minimum, and leaves the evaluator evaluated there.
pub(super) fn minimise(
    evaluator: &mut Evaluator<'_>,
    unknowns: &mut Vec<f64>,
    objective: Objective<'_>,
) -> SolverResult<()> {
    let stall_limit = match objective.goals {
        Some(_) => STALL_WITH_GOALS,
        None if evaluator.problem.is_large() && objective.pull.is_none() => STALL_IN_LARGE_FIGURE,
        None => STALL_WITHOUT_GOALS,
    };
    // A large figure may need no step at all, and then its matrix need never be laid out.
    if evaluator.problem.is_large() && objective.cost(evaluator, unknowns)? < CONVERGED_COST {
        return Ok(());
    }
    let mut damping = None;
    let mut slow_steps = 0;

    'steps: for _ in 0..objective.max_steps {
        let (cost, equations) = objective.linearise(evaluator, unknowns)?;
        if !cost.is_finite() || cost < CONVERGED_COST {
            break;
        }
        let norm = cost.sqrt().clamp(MIN_INITIAL_NORM, MAX_INITIAL_NORM);
        let damping = damping.get_or_insert(norm * INITIAL_DAMPING_RATIO);

        // Raise the damping until a step lowers the cost.
        let reduction = loop {
            if let Some(step) = equations.step(*damping, &evaluator.control)? {
                let trial = subtract_step(unknowns, &step, 1.0);
                let reduction = 1.0 - objective.cost(evaluator, &trial)? / cost;
                if reduction > 0.0 {
                    *unknowns = trial;
                    *damping = (*damping / DAMPING_DECREASE).max(MIN_DAMPING);
                    break reduction;
                }
            }
            *damping *= DAMPING_INCREASE;
            if *damping > MAX_DAMPING {
                break 'steps;
            }
        };

        if reduction < stall_limit.min_reduction {
            slow_steps += 1;
        } else {
            slow_steps = 0;
        }
        if slow_steps == stall_limit.max_slow_steps {
            break;
        }
    }
    evaluator.evaluate(unknowns)
}

/// `unknowns - multiple * step`.
pub(super) fn subtract_step(unknowns: &[f64], step: &[f64], multiple: f64) -> Vec<f64> {
    unknowns
        .iter()
        .zip(step)
        .map(|(value, step)| value - multiple * step)
        .collect()
}
