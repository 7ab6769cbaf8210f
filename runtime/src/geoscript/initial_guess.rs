//! Random starting points for the multi-start search.

use std::f64::consts::TAU;
use std::ops::Range;

use glam::DVec2;

use super::evaluator::{Evaluator, SolverResult};
use super::problem::{OrderedPoints, UnknownKind};
use crate::random::MersenneTwister;

/// A coordinate's offset from the centre, relative to the figure's size. The square is a little
/// wider than the figure, since a few random points seldom reach its edges.
const COORDINATE_RANGE: Range<f64> = -0.6..0.6;

/// A radius, relative to the figure's size. A circle starts about as wide as the figure.
const RADIUS_RANGE: Range<f64> = 0.3..0.7;

/// A free number is often a ratio, so the range is centred on 1, but it includes both signs.
const REAL_RANGE: Range<f64> = -1.0..3.0;

/// The gap between neighbours in an ordering, relative to even spacing. The gaps are unequal so
/// that the figure is not regular, yet never so small that two points crowd each other.
const GAP_RANGE: Range<f64> = 0.4..1.6;

/// Draws initial guesses. It is the solver's only source of randomness, so a seed fixes the figure.
pub(super) struct GuessSampler {
    random: MersenneTwister,
}

impl GuessSampler {
    pub fn new(seed: u32) -> Self {
        Self {
            random: MersenneTwister::new(seed),
        }
    }

    pub fn uniform(&mut self, range: Range<f64>) -> f64 {
        range.start + (range.end - range.start) * self.random.real()
    }

    /// A guess for one unknown of a figure that lies around `center` and is about `length` across.
    pub fn guess(&mut self, kind: UnknownKind, center: DVec2, length: f64) -> f64 {
        match kind {
            UnknownKind::X => center.x + self.uniform(COORDINATE_RANGE) * length,
            UnknownKind::Y => center.y + self.uniform(COORDINATE_RANGE) * length,
            UnknownKind::Radius => self.uniform(RADIUS_RANGE) * length,
            UnknownKind::Real => self.uniform(REAL_RANGE),
        }
    }

    /// Moves the points that must lie in order onto their line or circle, in that order.
    pub fn place_ordered_points(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        unknowns: &mut [f64],
        length: f64,
    ) -> SolverResult<()> {
        for OrderedPoints { carrier, points } in &evaluator.problem.orderings {
            // The carrier may depend on points that an earlier ordering has just moved.
            evaluator.evaluate(unknowns)?;
            let carrier: Vec<_> = carrier.iter().map(|&row| evaluator.value(row)).collect();

            let gaps: Vec<_> = points.iter().map(|_| self.uniform(GAP_RANGE)).collect();
            let total: f64 = gaps.iter().sum();
            let phase = self.uniform(0.0..1.0);
            let sense = self.uniform(-1.0..1.0).signum();

            // This rises to 1: one turn of a circle, or one `length` along a line.
            let mut progress = 0.0;
            for (&point, gap) in points.iter().zip(gaps) {
                progress += gap / total;
                let around = DVec2::from_angle(TAU * (phase + sense * progress));
                let position = match carrier[..] {
                    [x, y, radius] => DVec2::new(x, y) + radius * around,
                    [x, y, dx, dy] => {
                        DVec2::new(x, y) + DVec2::new(dx, dy) * sense * (progress - phase) * length
                    }
                    _ => around * length / 2.0,
                };
                if let Some(first) = point
                    && position.is_finite()
                {
                    position.write_to_slice(&mut unknowns[first..]);
                }
            }
        }
        Ok(())
    }
}
