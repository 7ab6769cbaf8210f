//! Deflation of the double roots at points of contact.
//!
//! Where a point's two loci touch, the gradients of their equations are parallel. Sliding the point
//! by δ along the common tangent then changes the residuals only by δ², so no solver can place it
//! better than the square root of the rounding error. But the *angle* between the two gradients
//! changes by δ. So the polish adds "that angle is zero" as one more equation, whose root is
//! simple.
//!
//! For the line `y = 1` and the unit circle, the gradients at (x, y) are (0, 1) and (x, y). Their
//! cross product is `-x`, and the extra equation says outright that x is 0.

use glam::DVec2;

use super::evaluator::{Evaluator, SolverResult};
use super::problem::{ConstraintKind, UnknownKind};

/// Loci that cross at less than this many radians are taken to touch. A rough solution leaves a
/// true contact about thirty times closer.
const MAX_CONTACT_ANGLE: f64 = 1e-3;

/// The step of a finite difference, relative to the figure's size. It is the square root of the
/// precision, which balances rounding against truncation.
const DIFFERENCE_STEP: f64 = 1e-8;

/// A free point at which two loci touch.
pub(super) struct Contact {
    first_unknown: usize,
    /// The rows of the two equations.
    rows: [usize; 2],
}

/// The contacts at the last evaluation, which must have included the Jacobian.
pub(super) fn find_contacts(evaluator: &Evaluator<'_>) -> Vec<Contact> {
    let problem = evaluator.problem;
    let mut loci = Vec::new();
    for constraint in &evaluator.constraints {
        if let Some(owner) = problem.rows[constraint.row].owner
            && problem.unknowns[owner] == UnknownKind::X
            && constraint.kind == ConstraintKind::Zero
        {
            loci.push((owner, constraint.row));
        }
    }
    loci.sort_unstable();
    loci.dedup();

    let mut contacts = Vec::new();
    for group in loci.chunk_by(|a, b| a.0 == b.0) {
        let [(first_unknown, first_row), ref others @ ..] = *group else {
            continue;
        };
        let mut candidates = others.iter().map(|&(_, row)| Contact {
            first_unknown,
            rows: [first_row, row],
        });
        // One locus that crosses the others fixes the point well enough.
        let is_touching = |contact: Contact| contact.angle(evaluator).abs() < MAX_CONTACT_ANGLE;
        if candidates.clone().all(is_touching) {
            contacts.extend(candidates.next_back());
        }
    }
    contacts
}

impl Contact {
    /// The gradient of each equation by the point's position.
    fn gradients(&self, evaluator: &Evaluator<'_>) -> [DVec2; 2] {
        self.rows
            .map(|row| evaluator.gradient_at(row, self.first_unknown))
    }

    /// The sine of the angle between the loci.
    pub fn angle(&self, evaluator: &Evaluator<'_>) -> f64 {
        let [a, b] = self.gradients(evaluator);
        a.normalize().perp_dot(b.normalize())
    }

    /// The derivatives of [`Self::angle`] by the unknowns, where the evaluator has just computed
    /// the Jacobian. That is the case again afterwards.
    ///
    /// They are second derivatives of the equations. Since those are symmetric, moving the point
    /// along each axis and differencing the Jacobian gives them all.
    pub fn partials(
        &self,
        evaluator: &mut Evaluator<'_>,
        unknowns: &[f64],
        length: f64,
    ) -> SolverResult<Vec<(usize, f64)>> {
        let [a, b] = self.gradients(evaluator);
        let step = DIFFERENCE_STEP * length;
        let weights = [-b.perp(), a.perp()].map(|by| by / (a.length() * b.length() * step));
        let position = &unknowns[self.first_unknown..][..2];

        let mut partials = Vec::new();
        for axis in 0..2 {
            for (shift, sign) in [(step, 1.0), (0.0, -1.0)] {
                let mut moved = DVec2::from_slice(position);
                moved[axis] += shift;
                evaluator.set_unknowns(self.first_unknown, moved.as_ref());
                evaluator.evaluate_rows(self.rows)?;
                for (row, weight) in self.rows.into_iter().zip(weights) {
                    evaluator.add_row(row, sign * weight[axis], &mut partials);
                }
            }
        }
        Ok(partials)
    }
}
