//! The last digits.
//!
//! Where two solutions meet, as at a tangent, an error of ε in the rules leaves √ε in the figure, and the normal
//! equations lose what little slope there is. So these steps use a QR factorisation. They also notice that Newton's
//! steps halve at such a root, and go the whole way at once, while the signal is still far above the rounding.

use nalgebra::{DMatrix, DVector};

use super::descent::shortfall;
use super::evaluator::{Evaluator, Solved};

const MAX_STEPS: usize = 40;

/// A residual that only rounding accounts for.
const ROUNDING: f64 = 4e-15;

/// After the leap, this damping keeps noise from moving the figure along a direction that has no slope.
const SETTLING_DAMPING: f64 = 1e-10;

/// The Gauss–Newton step to subtract, with at least this damping.
fn step(
    evaluator: &mut Evaluator<'_>,
    unknowns: &[f64],
    length: f64,
    damping: f64,
) -> Solved<Option<DVector<f64>>> {
    evaluator.evaluate(unknowns, true)?;
    let (units, count) = (DVector::from(evaluator.units(length)), unknowns.len());
    let active: Vec<_> = evaluator
        .constraints
        .iter()
        .filter_map(|c| Some((c.row, shortfall(evaluator, c, length)?)))
        .collect();
    let (mut matrix, mut errors) = (
        DMatrix::zeros(active.len() + count, count),
        DVector::zeros(active.len() + count),
    );
    for (index, &(row, (error, factor))) in active.iter().enumerate() {
        errors[index] = error;
        evaluator.slopes(row).for_each(|(unknown, slope)| {
            matrix[(index, unknown)] = slope * factor * units[unknown]
        });
    }
    matrix
        .rows_mut(active.len(), count)
        .fill_diagonal(damping.max(errors.norm() * 1e-3).max(1e-18).sqrt());
    let factored = matrix.qr();
    factored.q_tr_mul(&mut errors);
    Ok(factored
        .r()
        .solve_upper_triangular(&errors.rows(0, count))
        .map(|step| step.component_mul(&units)))
}

fn moved(unknowns: &[f64], step: &DVector<f64>, times: f64) -> Vec<f64> {
    unknowns
        .iter()
        .zip(step)
        .map(|(value, step)| value - times * step)
        .collect()
}

/// Leaves the evaluator at the polished `unknowns`.
pub(super) fn polish(evaluator: &mut Evaluator<'_>, unknowns: &mut Vec<f64>) -> Solved<()> {
    evaluator.evaluate(unknowns, false)?;
    let (length, mut residual, mut previous) =
        (evaluator.size(), evaluator.residual(), None::<DVector<f64>>);
    for _ in 0..MAX_STEPS {
        if residual == 0.0 || unknowns.is_empty() {
            break;
        }
        let Some(newton) = step(evaluator, unknowns, length, 0.0)? else {
            break;
        };
        if previous
            .is_some_and(|previous| (&newton * 2.0 - &previous).norm() < 0.05 * previous.norm())
        {
            let mut leapt = moved(unknowns, &newton, 2.0);
            for _ in 0..3 {
                leapt = step(evaluator, &leapt, length, SETTLING_DAMPING)?
                    .map_or(leapt.clone(), |step| moved(&leapt, &step, 1.0));
            }
            evaluator.evaluate(&leapt, false)?;
            if evaluator.residual() < ROUNDING {
                *unknowns = leapt;
                break;
            }
        }
        let trial = moved(unknowns, &newton, 1.0);
        evaluator.evaluate(&trial, false)?;
        if evaluator.residual() >= residual {
            break;
        }
        (*unknowns, residual, previous) = (trial, evaluator.residual(), Some(newton));
    }
    evaluator.evaluate(unknowns, false)
}
