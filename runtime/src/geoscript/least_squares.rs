//! Accumulates a sum of squared residuals, and its Gauss-Newton normal equations.
//!
//! With residuals `r` and Jacobian `J`, the step `d` to subtract from the unknowns solves
//! `JᵀJ d = Jᵀr`. A row of `J` has only a few entries, so each row is added to both sides as it
//! comes, and `J` itself is never stored.

use nalgebra::{DMatrix, DVector};

use super::evaluator::Evaluator;

/// The two sides of `JᵀJ d = Jᵀr`.
pub(super) struct NormalEquations {
    /// `JᵀJ`, which approximates half the Hessian of the cost.
    pub matrix: DMatrix<f64>,
    /// `Jᵀr`, which is half the gradient of the cost.
    pub gradient: DVector<f64>,
}

/// A least-squares objective at one point, built up a residual at a time.
pub(super) struct SumOfSquares {
    pub cost: f64,
    /// Absent when only the cost is wanted, as for a trial step.
    pub normal_equations: Option<NormalEquations>,
    /// The Jacobian row of the residual being added. It is a field only to reuse its allocation.
    partials: Vec<(usize, f64)>,
}

impl SumOfSquares {
    pub fn cost_only() -> Self {
        Self {
            cost: 0.0,
            normal_equations: None,
            partials: Vec::new(),
        }
    }

    pub fn with_normal_equations(unknown_count: usize) -> Self {
        Self {
            normal_equations: Some(NormalEquations {
                matrix: DMatrix::zeros(unknown_count, unknown_count),
                gradient: DVector::zeros(unknown_count),
            }),
            ..Self::cost_only()
        }
    }

    /// Adds a residual that is a function of some of the problem's rows.
    ///
    /// `by_rows` holds each such row with the residual's derivative by it. The chain rule turns
    /// those into derivatives by the unknowns, which are returned unless only the cost is wanted.
    pub fn add(
        &mut self,
        evaluator: &Evaluator<'_>,
        residual: f64,
        by_rows: &[(usize, f64)],
    ) -> &[(usize, f64)] {
        self.cost += residual * residual;
        let Some(NormalEquations { matrix, gradient }) = &mut self.normal_equations else {
            return &[];
        };

        self.partials.clear();
        for &(row, factor) in by_rows {
            if !factor.is_finite() {
                continue;
            }
            for (unknown, partial) in evaluator.partials(row) {
                match self.partials.iter_mut().find(|entry| entry.0 == unknown) {
                    Some((_, sum)) => *sum += partial * factor,
                    None => self.partials.push((unknown, partial * factor)),
                }
            }
        }

        for &(column, a) in &self.partials {
            gradient[column] += a * residual;
            for &(row, b) in &self.partials {
                matrix[(row, column)] += a * b;
            }
        }
        &self.partials
    }
}
