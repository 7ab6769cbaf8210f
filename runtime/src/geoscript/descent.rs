//! Levenberg–Marquardt descent on the rules' errors, with or without the wish for a readable figure.

use nalgebra::{DMatrix, DVector};

use super::comfort::Comfort;
use super::evaluator::{Evaluator, Solved};
use super::problem::{Constraint, Demand};

/// Errors below this, against the figure's size, are left to the polish.
pub(super) const CLOSE_ENOUGH: f64 = 1e-11;

/// The room that an inequality would like, against the figure's size.
const COMFORTABLE_MARGIN: f64 = 0.12;

/// What to minimise.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    /// About the figure's size.
    pub length: f64,
    /// The wishes, and their weight against the rules.
    pub wishes: Option<(&'a Comfort, f64)>,
    pub max_steps: usize,
}

/// A sum of squares, and its normal equations if slopes are wanted.
pub(super) struct Squares {
    pub cost: f64,
    pub normal: Option<(DMatrix<f64>, DVector<f64>)>,
    /// The slopes of the term being added.
    slopes: Vec<(usize, f64)>,
}

impl Squares {
    fn new(unknowns: Option<usize>) -> Self {
        Self {
            cost: 0.0,
            normal: unknowns.map(|n| (DMatrix::zeros(n, n), DVector::zeros(n))),
            slopes: Vec::new(),
        }
    }

    /// Adds the square of `value`, whose slopes are those of some rows, each times a factor. Returns those slopes.
    pub fn add(
        &mut self,
        evaluator: &Evaluator<'_>,
        value: f64,
        rows: &[(usize, f64)],
    ) -> &[(usize, f64)] {
        self.cost += value * value;
        self.slopes.clear();
        let Some((matrix, gradient)) = &mut self.normal else {
            return &[];
        };
        for &(row, factor) in rows.iter().filter(|(_, factor)| factor.is_finite()) {
            for (unknown, slope) in evaluator.slopes(row) {
                match self.slopes.iter_mut().find(|known| known.0 == unknown) {
                    Some(known) => known.1 += slope * factor,
                    None => self.slopes.push((unknown, slope * factor)),
                }
            }
        }
        for &(column, a) in &self.slopes {
            gradient[column] += a * value;
            self.slopes
                .iter()
                .for_each(|&(row, b)| matrix[(row, column)] += a * b);
        }
        &self.slopes
    }
}

/// A constraint's signed error in the solver's units, and the factor from its row to that; nothing if it is slack.
pub(super) fn shortfall(
    evaluator: &Evaluator<'_>,
    constraint: &Constraint,
    length: f64,
) -> Option<(f64, f64)> {
    let factor = if constraint.power == 1.0 {
        length.recip()
    } else {
        length.powf(-constraint.power)
    };
    let value = evaluator.value(constraint.row) * factor;
    match constraint.demand {
        Demand::Zero => Some((value, factor)),
        // Aiming past a margin keeps it met when the figure's size shifts a little.
        Demand::AtLeast(margin) if value >= 2.0 * margin => None,
        Demand::AtLeast(margin) => Some((value - 2.0 * margin, factor)),
    }
}

fn measure(
    evaluator: &mut Evaluator<'_>,
    unknowns: &[f64],
    goal: Goal<'_>,
    with_slopes: bool,
) -> Solved<Squares> {
    evaluator.evaluate(unknowns, with_slopes)?;
    let mut squares = Squares::new(with_slopes.then_some(unknowns.len()));
    for constraint in &evaluator.constraints {
        if let Some((error, factor)) = shortfall(evaluator, constraint, goal.length) {
            squares.add(evaluator, error, &[(constraint.row, factor)]);
        }
        if let (Demand::AtLeast(_), Some((_, weight))) = (constraint.demand, goal.wishes) {
            let roomy = Constraint {
                demand: Demand::AtLeast(COMFORTABLE_MARGIN / 2.0),
                ..*constraint
            };
            if let Some((error, factor)) = shortfall(evaluator, &roomy, goal.length) {
                let weight = weight / (2.0 * COMFORTABLE_MARGIN);
                squares.add(
                    evaluator,
                    error * weight,
                    &[(constraint.row, factor * weight)],
                );
            }
        }
    }
    if let Some((comfort, weight)) = goal.wishes {
        comfort.add_to(&mut squares, evaluator, weight);
    }
    Ok(squares)
}

/// Moves `unknowns` downhill, and leaves the evaluator at them.
pub(super) fn descend(
    evaluator: &mut Evaluator<'_>,
    unknowns: &mut Vec<f64>,
    goal: Goal<'_>,
) -> Solved<()> {
    // With wishes the least cost is not zero and need not be exact. Without, a slow descent may still get there.
    let (slow_gain, patience) = if goal.wishes.is_some() {
        (0.01, 3)
    } else {
        (0.02, 8)
    };
    let (units, mut damping, mut slow_steps) =
        (DVector::from(evaluator.units(goal.length)), None, 0);
    'descent: for _ in 0..goal.max_steps {
        let Squares {
            cost,
            normal: Some((mut matrix, gradient)),
            ..
        } = measure(evaluator, unknowns, goal, true)?
        else {
            break;
        };
        if !cost.is_finite() || cost < CLOSE_ENOUGH.powi(2) / 16.0 {
            break;
        }
        matrix
            .column_iter_mut()
            .zip(&units)
            .for_each(|(mut column, &unit)| {
                column.zip_apply(&units, |entry, other| *entry *= unit * other)
            });
        let (gradient, damping) = (
            gradient.component_mul(&units),
            damping.get_or_insert(cost.sqrt().clamp(1e-9, 1.0) / 4.0),
        );
        let gain = loop {
            let mut damped = matrix.clone();
            (0..unknowns.len()).for_each(|index| damped[(index, index)] += *damping);
            if let Some(step) = damped
                .cholesky()
                .map(|factored| factored.solve(&gradient).component_mul(&units))
            {
                let trial: Vec<_> = unknowns
                    .iter()
                    .zip(&step)
                    .map(|(value, step)| value - step)
                    .collect();
                let gain = 1.0 - measure(evaluator, &trial, goal, false)?.cost / cost;
                if gain > 0.0 {
                    (*unknowns, *damping) = (trial, (*damping / 5.0).max(1e-15));
                    break gain;
                }
            }
            *damping *= 6.0;
            if *damping > 1e6 {
                break 'descent;
            }
        };
        slow_steps = if gain < slow_gain { slow_steps + 1 } else { 0 };
        if slow_steps == patience {
            break;
        }
    }
    evaluator.evaluate(unknowns, false)
}
