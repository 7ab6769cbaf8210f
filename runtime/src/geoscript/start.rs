//! Where a search starts.

use std::f64::consts::TAU;

use glam::DVec2;

use super::evaluator::{Evaluator, Solved};
use super::problem::{Arrangement, Unknown};
use crate::random::Twister;

pub(super) struct Starts {
    random: Twister,
}

impl Starts {
    pub fn new(seed: u32) -> Self {
        Self {
            random: Twister::new(seed),
        }
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.real()
    }

    /// A value for one unknown of a figure that is about `length` across, around `center`.
    pub fn value(&mut self, unknown: Unknown, center: DVec2, length: f64) -> f64 {
        match unknown {
            Unknown::X => center.x + self.between(-0.6, 0.6) * length,
            Unknown::Y => center.y + self.between(-0.6, 0.6) * length,
            Unknown::Radius => self.between(0.3, 0.7) * length,
            Unknown::Real => self.between(-1.0, 3.0),
        }
    }

    /// Puts points that must be in order along their line or circle, as that now lies.
    pub fn arrange(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        unknowns: &mut [f64],
        length: f64,
    ) -> Solved<()> {
        for Arrangement { carrier, points } in &evaluator.problem.arrangements {
            evaluator.evaluate(unknowns, false)?;
            let carrier: Vec<_> = carrier.iter().map(|&row| evaluator.value(row)).collect();
            let gaps: Vec<_> = points.iter().map(|_| self.between(0.4, 1.6)).collect();
            let (phase, sense) = (self.between(0.0, 1.0), self.between(-1.0, 1.0).signum());
            let (total, mut reached) = (gaps.iter().sum::<f64>(), 0.0);
            for (point, gap) in points.iter().zip(gaps) {
                reached += gap / total;
                let around = DVec2::from_angle(TAU * (phase + sense * reached));
                let place = match carrier[..] {
                    [x, y, radius] => DVec2::new(x, y) + radius * around,
                    [x, y, dx, dy] => {
                        DVec2::new(x, y) + DVec2::new(dx, dy) * sense * (reached - phase) * length
                    }
                    _ => around * length / 2.0,
                };
                if let Some(first) = point.filter(|_| place.is_finite()) {
                    unknowns[first..first + 2].copy_from_slice(&place.to_array());
                }
            }
        }
        Ok(())
    }
}
