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
//!
//! That fails for several double roots that depend on each other. But most are points of contact,
//! and for those the `tangency` module has equations that make the roots simple.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::envelope::Envelope;
use super::evaluator::{Evaluator, SolverResult};
use super::least_squares::NormalEquations;
use super::levenberg_marquardt::subtract_step;
use super::tangency::{Contact, find_contacts};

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

/// The steps with the equations of contact. Their derivatives are good to about seven digits, so
/// two would do if all the contacts were independent.
const CONTACT_STEPS: usize = 6;

/// Those steps have converged when no violation and no angle of contact is more than this.
const CONTACT_TOLERANCE: f64 = 1e-13;

/// The least damping of the normal equations, which a large problem uses for lack of a sparse QR.
const MIN_SPARSE_DAMPING: f64 = 1e-13;

/// One equation of a step: its residual, and its derivatives by the unknowns.
type Equation = (f64, Vec<(usize, f64)>);

/// Refines `unknowns` for as long as that helps, and leaves the evaluator evaluated at them.
pub(super) fn polish(evaluator: &mut Evaluator<'_>, unknowns: &mut Vec<f64>) -> SolverResult<()> {
    if let Some(touching) = polish_contacts(evaluator, unknowns)? {
        *unknowns = touching;
        return evaluator.evaluate(unknowns);
    }
    evaluator.evaluate(unknowns)?;
    let length = evaluator.size();
    let mut violation = evaluator.max_violation();
    let mut previous_step: Option<Vec<f64>> = None;
    // A step is slow in a large problem, so there the last digit is not worth one.
    let enough = if evaluator.problem.is_large() {
        CONTACT_TOLERANCE
    } else {
        0.0
    };

    for _ in 0..MAX_STEPS {
        if violation <= enough || unknowns.is_empty() {
            break;
        }
        let Some(step) = gauss_newton_step(evaluator, unknowns, length, 0.0, &[])? else {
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

/// The solution near `unknowns` in which all loci that nearly touch do so, if there are any.
fn polish_contacts(
    evaluator: &mut Evaluator<'_>,
    unknowns: &[f64],
) -> SolverResult<Option<Vec<f64>>> {
    evaluator.evaluate_with_jacobian(unknowns)?;
    let contacts = find_contacts(evaluator);
    if contacts.is_empty() {
        return Ok(None);
    }

    let length = evaluator.size();
    let mut trial = unknowns.to_vec();
    for _ in 0..CONTACT_STEPS {
        let step = gauss_newton_step(evaluator, &trial, length, CORRECTION_DAMPING, &contacts)?;
        let Some(step) = step else { break };
        trial = subtract_step(&trial, &step, 1.0);

        evaluator.evaluate_with_jacobian(&trial)?;
        let touches = |contact: &Contact| contact.angle(evaluator).abs() < CONTACT_TOLERANCE;
        if contacts.iter().all(touches) && evaluator.is_feasible(CONTACT_TOLERANCE) {
            return Ok(Some(trial));
        }
    }
    Ok(None)
}

fn is_half_of(step: &[f64], previous: &[f64]) -> bool {
    let norm = |vector: &[f64]| vector.iter().map(|part| part * part).sum::<f64>().sqrt();
    norm(&subtract_step(previous, step, 2.0)) < HALVING_TOLERANCE * norm(previous)
}

/// Takes `step` twice over, and returns the result if it is a solution to rounding error.
fn try_doubled_step(
    evaluator: &mut Evaluator<'_>,
    unknowns: &[f64],
    step: &[f64],
    length: f64,
) -> SolverResult<Option<Vec<f64>>> {
    let mut trial = subtract_step(unknowns, step, 2.0);
    for _ in 0..CORRECTION_STEPS {
        if let Some(step) = gauss_newton_step(evaluator, &trial, length, CORRECTION_DAMPING, &[])? {
            trial = subtract_step(&trial, &step, 1.0);
        }
    }

    evaluator.evaluate(&trial)?;
    Ok((evaluator.max_violation() < ROUNDING_ERROR).then_some(trial))
}

/// The step to subtract from `unknowns`, with a damping `λ` of at least `min_damping`.
///
/// It is the least-squares solution of `[J; √λ I] d = [r; 0]`, over the active constraints and
/// the `contacts`.
fn gauss_newton_step(
    evaluator: &mut Evaluator<'_>,
    unknowns: &[f64],
    length: f64,
    min_damping: f64,
    contacts: &[Contact],
) -> SolverResult<Option<Vec<f64>>> {
    evaluator.evaluate_with_jacobian(unknowns)?;
    let mut equations: Vec<Equation> = Vec::new();
    for constraint in &evaluator.constraints {
        if let Some(residual) = evaluator.residual(constraint, length) {
            let mut partials = Vec::new();
            evaluator.add_row(constraint.row, residual.row_factor, &mut partials);
            equations.push((residual.value, partials));
        }
    }
    for contact in contacts {
        let angle = contact.angle(evaluator);
        equations.push((angle, contact.partials(evaluator, unknowns, length)?));
    }

    let cost: f64 = equations
        .iter()
        .map(|(residual, _)| residual * residual)
        .sum();
    let damping = min_damping
        .max(cost.sqrt() * DAMPING_RATIO)
        .max(MIN_DAMPING);
    let scales = evaluator.variable_scales(length);
    if !evaluator.problem.is_large() {
        return Ok(solve_by_qr(&equations, &scales, damping));
    }

    let unknowns_of = |(_, partials): &Equation| partials.iter().map(|entry| entry.0).collect();
    let cliques: Vec<_> = equations.iter().map(unknowns_of).collect();
    let envelope = Envelope::sparse(unknowns.len(), &cliques)?;
    let mut normal_equations = NormalEquations::new(Rc::new(envelope), scales);
    for (residual, partials) in &mut equations {
        normal_equations.add(*residual, partials);
    }
    Ok(normal_equations.step(damping.max(MIN_SPARSE_DAMPING), &evaluator.control)?)
}

fn solve_by_qr(equations: &[Equation], scales: &[f64], damping: f64) -> Option<Vec<f64>> {
    let count = scales.len();
    let mut jacobian = DMatrix::zeros(equations.len() + count, count);
    let mut residuals = DVector::zeros(equations.len() + count);
    for (index, (residual, partials)) in equations.iter().enumerate() {
        residuals[index] = *residual;
        for &(unknown, partial) in partials {
            jacobian[(index, unknown)] = partial * scales[unknown];
        }
    }
    jacobian
        .rows_mut(equations.len(), count)
        .fill_diagonal(damping.sqrt());

    let qr = jacobian.qr();
    qr.q_tr_mul(&mut residuals);
    let step = qr.r().solve_upper_triangular(&residuals.rows(0, count))?;
    Some(
        step.iter()
            .zip(scales)
            .map(|(part, scale)| part * scale)
            .collect(),
    )
}
