//! Refines a solution to rounding error, by Gauss-Newton steps that cope with double roots.
//!
//! Where two solutions meet, as where a line touches a circle, the Jacobian is singular. A residual
//! of ε then leaves an error of √ε in the figure. The normal equations square the condition number
//! and lose what little derivative there is, so these steps use a QR factorisation instead.
//!
//! Newton's method also converges only linearly at such a root. For `x² = 0` it goes from 1 to 1/2
//! to 1/4, each step half of the one before, and rounding stops it long before it arrives. But
//! twice any one of those steps lands on the root. So when steps are seen to halve, the polish
//! tries a doubled step, while the residual is still far above the rounding error.

use nalgebra::{DMatrix, DVector};

use super::evaluator::{Evaluator, SolverResult};
use super::levenberg_marquardt::subtract_step;

/// Enough for steps that merely halve to gain twelve digits. An ordinary root needs very few.
const MAX_STEPS: usize = 40;

/// A violation this small is a few units in the last place, so rounding accounts for it.
const ROUNDING_ERROR: f64 = 4e-15;

/// The damping is at least this fraction of the residuals' norm. It then vanishes as they do, which
/// keeps convergence fast even though the solutions are not isolated.
const DAMPING_RATIO: f64 = 1e-3;

/// Keeps the triangular factor invertible when the residuals are all but zero.
const MIN_DAMPING: f64 = 1e-18;

/// A step counts as half of the last if twice it differs from the last by less than this fraction.
const HALVING_TOLERANCE: f64 = 0.05;

/// A doubled step overshoots in the directions that were converging normally. Convergence in those
/// is quadratic, so a few more steps correct them.
const CORRECTION_STEPS: usize = 3;

/// The damping of those steps. It keeps rounding noise from moving the figure off the double root,
/// along the direction in which the derivative is zero.
const CORRECTION_DAMPING: f64 = 1e-10;

/// Refines `unknowns` for as long as that helps, and leaves the evaluator evaluated at them.
pub(super) fn polish(evaluator: &mut Evaluator<'_>, unknowns: &mut Vec<f64>) -> SolverResult<()> {
    evaluator.evaluate(unknowns)?;
    let length = evaluator.size();
    let mut violation = evaluator.max_violation();
    let mut previous_step = None;

    for _ in 0..MAX_STEPS {
        if violation == 0.0 || unknowns.is_empty() {
            break;
        }
        let Some(step) = gauss_newton_step(evaluator, unknowns, length, 0.0)? else {
            break;
        };

        if previous_step.is_some_and(|previous| is_half_of(&step, &previous))
            && let Some(root) = try_doubled_step(evaluator, unknowns, &step, length)?
        {
            *unknowns = root;
            break;
        }

        let trial = subtract_step(unknowns, &step, 1.0);
        evaluator.evaluate(&trial)?;
        let trial_violation = evaluator.max_violation();
        if trial_violation >= violation {
            break;
        }
        *unknowns = trial;
        violation = trial_violation;
        previous_step = Some(step);
    }
    evaluator.evaluate(unknowns)
}

fn is_half_of(step: &DVector<f64>, previous: &DVector<f64>) -> bool {
    (step * 2.0 - previous).norm() < HALVING_TOLERANCE * previous.norm()
}

/// Takes `step` twice over, and returns the result if it is a solution to rounding error.
fn try_doubled_step(
    evaluator: &mut Evaluator<'_>,
    unknowns: &[f64],
    step: &DVector<f64>,
    length: f64,
) -> SolverResult<Option<Vec<f64>>> {
    let mut trial = subtract_step(unknowns, step, 2.0);
    for _ in 0..CORRECTION_STEPS {
        if let Some(step) = gauss_newton_step(evaluator, &trial, length, CORRECTION_DAMPING)? {
            trial = subtract_step(&trial, &step, 1.0);
        }
    }

    evaluator.evaluate(&trial)?;
    Ok((evaluator.max_violation() < ROUNDING_ERROR).then_some(trial))
}

/// The step to subtract from `unknowns`, with a damping `λ` of at least `min_damping`.
///
/// It is the least-squares solution of `[J; √λ I] d = [r; 0]`, over the active constraints.
fn gauss_newton_step(
    evaluator: &mut Evaluator<'_>,
    unknowns: &[f64],
    length: f64,
    min_damping: f64,
) -> SolverResult<Option<DVector<f64>>> {
    evaluator.evaluate_with_jacobian(unknowns)?;
    let scales = DVector::from(evaluator.variable_scales(length));
    let count = unknowns.len();

    let mut active = Vec::new();
    for constraint in &evaluator.constraints {
        if let Some(residual) = evaluator.residual(constraint, length) {
            active.push((constraint.row, residual));
        }
    }

    let mut jacobian = DMatrix::zeros(active.len() + count, count);
    let mut residuals = DVector::zeros(active.len() + count);
    for (index, &(row, residual)) in active.iter().enumerate() {
        residuals[index] = residual.value;
        for (unknown, partial) in evaluator.partials(row) {
            jacobian[(index, unknown)] = partial * residual.row_factor * scales[unknown];
        }
    }
    let damping = min_damping
        .max(residuals.norm() * DAMPING_RATIO)
        .max(MIN_DAMPING);
    jacobian
        .rows_mut(active.len(), count)
        .fill_diagonal(damping.sqrt());

    let qr = jacobian.qr();
    qr.q_tr_mul(&mut residuals);
    let step = qr.r().solve_upper_triangular(&residuals.rows(0, count));
    Ok(step.map(|step| step.component_mul(&scales)))
}
