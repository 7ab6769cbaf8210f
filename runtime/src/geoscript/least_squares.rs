//! Accumulates a sum of squared residuals, and its Gauss-Newton normal equations.
//!
//! With residuals `r` and Jacobian `J`, the step `d` to subtract from the unknowns solves
//! `JᵀJ d = Jᵀr`. A row of `J` has only a few entries, so each row is added to both sides as it
//! comes, and `J` itself is never stored.

use std::rc::Rc;

use polyvm_vm::{Control, Stop};

use super::envelope::{Envelope, SymmetricMatrix};
use super::evaluator::Evaluator;

/// The two sides of `JᵀJ d = Jᵀr`, for unknowns that are each measured in units of their scale.
pub(super) struct NormalEquations {
    /// `JᵀJ`, which approximates half the Hessian of the cost.
    pub matrix: SymmetricMatrix,
    /// `Jᵀr`, which is half the gradient of the cost.
    pub gradient: Vec<f64>,
    pub scales: Vec<f64>,
}

impl NormalEquations {
    pub fn new(envelope: Rc<Envelope>, scales: Vec<f64>) -> Self {
        Self {
            matrix: SymmetricMatrix::zeros(envelope),
            gradient: vec![0.0; scales.len()],
            scales,
        }
    }

    /// Adds a residual with its derivatives by the unknowns, which are scaled in place.
    pub fn add(&mut self, residual: f64, partials: &mut [(usize, f64)]) {
        for (unknown, partial) in &mut *partials {
            *partial *= self.scales[*unknown];
            self.gradient[*unknown] += *partial * residual;
        }
        self.matrix.add_square(partials);
    }

    /// The step with this damping, in the unknowns' own units. There is none if rounding has left
    /// the matrix not positive definite.
    pub fn step(&self, damping: f64, control: &Control) -> Result<Option<Vec<f64>>, Stop> {
        let mut step = self.matrix.solve_damped(damping, &self.gradient, control)?;
        for (part, scale) in step.iter_mut().flatten().zip(&self.scales) {
            *part *= scale;
        }
        Ok(step)
    }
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
    pub fn new(normal_equations: Option<NormalEquations>) -> Self {
        Self {
            cost: 0.0,
            normal_equations,
            partials: Vec::new(),
        }
    }

    /// Adds a residual that is a function of some of the problem's rows.
    ///
    /// `by_rows` holds each such row with the residual's derivative by it. The chain rule turns
    /// those into derivatives by the scaled unknowns, which are returned unless only the cost is
    /// wanted.
    pub fn add(
        &mut self,
        evaluator: &Evaluator<'_>,
        residual: f64,
        by_rows: &[(usize, f64)],
    ) -> &[(usize, f64)] {
        self.cost += residual * residual;
        let Some(equations) = &mut self.normal_equations else {
            return &[];
        };
        self.partials.clear();
        for &(row, factor) in by_rows {
            evaluator.add_row(row, factor, &mut self.partials);
        }
        equations.add(residual, &mut self.partials);
        &self.partials
    }
}
