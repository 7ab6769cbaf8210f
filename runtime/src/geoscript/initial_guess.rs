//! Random starting points for the multi-start search.

use std::f64::consts::TAU;
use std::ops::Range;

use glam::{DMat2, DVec2};

use super::evaluator::{Evaluator, SolverResult};
use super::problem::{OrderedPoints, Problem, UnknownKind};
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

/// The shear of a convex polygon. Its corners start on a circle, where a parallelogram could only
/// be a rectangle.
const SHEAR_RANGE: Range<f64> = -0.5..0.5;

/// The angles of a triangle, in degrees. They are clearly acute, and none is a sliver.
const ANGLE_RANGE: Range<f64> = 36.0..81.0;

/// The least difference between two of them, in degrees, at which they look unequal.
const MIN_ANGLE_DIFFERENCE: f64 = 7.0;

/// The circumradius of a triangle, relative to the figure's size.
const CIRCUMRADIUS_RANGE: Range<f64> = 0.45..0.65;

/// Draws initial guesses. It is the solver's only source of randomness, so a seed fixes the figure.
pub(super) struct GuessSampler {
    random: MersenneTwister,
    /// The angles of the main triangle in degrees, once they have been drawn.
    main_angles: Option<[f64; 3]>,
}

impl GuessSampler {
    pub fn new(seed: u32) -> Self {
        Self {
            random: MersenneTwister::new(seed),
            main_angles: None,
        }
    }

    pub fn uniform(&mut self, range: Range<f64>) -> f64 {
        range.start + (range.end - range.start) * self.random.real()
    }

    /// A seed for another search.
    pub fn seed(&mut self) -> u32 {
        self.uniform(0.0..f64::from(u32::MAX)) as u32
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

    /// Lets the next guess give the main triangle other angles than the earlier ones did.
    pub fn forget_main_angles(&mut self) {
        self.main_angles = None;
    }

    /// Makes each triangle of free points acute, scalene and counter-clockwise.
    pub fn place_acute_triangles(&mut self, problem: &Problem, unknowns: &mut [f64], length: f64) {
        for (index, polygon) in problem.polygons.iter().enumerate() {
            let freedoms = polygon.iter().map(|&at| problem.layout_points[at].free);
            let Some(corners) = freedoms
                .collect::<Option<Vec<_>>>()
                .filter(|it| it.len() == 3)
            else {
                continue;
            };
            // The main triangle is in the middle, and any other is where its first corner was.
            let center = match index {
                0 => DVec2::ZERO,
                _ => DVec2::from_slice(&unknowns[corners[0].first_unknown..]),
            };
            let radius = self.uniform(CIRCUMRADIUS_RANGE) * length;

            let mut angles = self.acute_angles();
            if index == 0 {
                angles = *self.main_angles.get_or_insert(angles);
            }

            // An arc of the circumcircle is twice the angle opposite it.
            let mut bearing = self.uniform(0.0..TAU);
            for (corner, angle) in corners.iter().zip(angles) {
                bearing += 2.0 * angle.to_radians();
                let position = center + radius * DVec2::from_angle(bearing);
                position.write_to_slice(&mut unknowns[corner.first_unknown..]);
            }
        }
    }

    /// The angles of a triangle in degrees, by rejection sampling.
    fn acute_angles(&mut self) -> [f64; 3] {
        loop {
            let a = self.uniform(ANGLE_RANGE);
            let b = self.uniform(ANGLE_RANGE);
            let c = 180.0 - a - b;
            let differ = [a - b, b - c, c - a].map(|it| it.abs() >= MIN_ANGLE_DIFFERENCE);
            if ANGLE_RANGE.contains(&c) && differ == [true; 3] {
                return [a, b, c];
            }
        }
    }

    /// Moves the points that must lie in order onto their line or circle, in that order.
    pub fn place_ordered_points(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        unknowns: &mut [f64],
        length: f64,
    ) -> SolverResult<()> {
        evaluator.set_unknowns(0, unknowns);
        for OrderedPoints { carrier, points } in &evaluator.problem.orderings {
            // The carrier may depend on points that an earlier ordering has just moved.
            evaluator.evaluate_rows(carrier.iter().copied())?;
            let carrier: Vec<_> = carrier.iter().map(|&row| evaluator.value(row)).collect();

            let gaps: Vec<_> = points.iter().map(|_| self.uniform(GAP_RANGE)).collect();
            let total: f64 = gaps.iter().sum();
            let phase = self.uniform(0.0..1.0);
            let sense = self.uniform(-1.0..1.0).signum();
            let shear = DMat2::from_cols(DVec2::X, DVec2::new(self.uniform(SHEAR_RANGE), 1.0));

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
                    _ => shear * around * length / 2.0,
                };
                if let Some(first) = point
                    && position.is_finite()
                {
                    position.write_to_slice(&mut unknowns[first..]);
                    evaluator.set_unknowns(first, position.as_ref());
                }
            }
        }
        Ok(())
    }
}
