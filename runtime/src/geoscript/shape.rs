//! Goals for the shapes of polygons, so that none looks more special than the rules make it.
//!
//! A reader takes 88° for a right angle, and two angles that differ by 2° for equal. Each such
//! *resemblance* is a sum of one or two angles that should stay away from a certain value. If it
//! has that value exactly, the rules presumably say so, and it is left alone.
//!
//! The legibility goals would also drive every triangle of a given construction to the one shape
//! that spreads its points best, whatever the seed. So each angle is tethered to where it was.

use std::f64::consts::{FRAC_PI_2, PI};

use glam::DVec2;
use smallvec::SmallVec;

use super::evaluator::Evaluator;
use super::least_squares::SumOfSquares;
use super::problem::LayoutPoint;

const DEGREE: f64 = PI / 180.0;

/// How far from a special value an angle must be not to mislead, and how far it should be.
#[derive(Clone, Copy)]
struct Margin {
    least: f64,
    target: f64,
}

/// The margin of a triangle's angle from a right angle.
const RIGHT_ANGLE_MARGIN: Margin = Margin {
    least: 4.5 * DEGREE,
    target: 10.0 * DEGREE,
};

/// The same in a quadrilateral, which passes for a rectangle more easily.
const RECTANGLE_MARGIN: Margin = Margin {
    least: 8.0 * DEGREE,
    target: 16.0 * DEGREE,
};

/// The margin between two angles, and of two sides from being parallel.
const DIFFERENCE_MARGIN: Margin = Margin {
    least: 3.5 * DEGREE,
    target: 8.0 * DEGREE,
};

/// Within this many radians of a special value, an angle is taken to be held there by the rules.
const EXACT: f64 = 5e-5;

/// The most corners of a polygon that has goals. With more, some angles are bound to look alike.
const MAX_CORNERS: usize = 6;

/// The residual of a margin that is wholly unmet. It outweighs several crowded points.
const MARGIN_WEIGHT: f64 = 5.0;

/// An angle that has strayed this far has a residual of 1, as two crowded points do.
const TETHER_LENGTH: f64 = 2.5 * DEGREE;

/// The same in a crowded figure, which needs room more than it needs variety.
const LOOSE_TETHER_LENGTH: f64 = 6.0 * DEGREE;

/// The same for an initial guess, whose angles may have far to go before the rules hold.
const INITIAL_TETHER_LENGTH: f64 = 25.0 * DEGREE;

/// Three points, of which the vertex is the middle one.
type Corner = [LayoutPoint; 3];

/// The quantity `first + factor * second - value`, for the angles at two corners.
#[derive(Clone, Copy)]
struct AngleSum {
    first: Corner,
    second: Option<(f64, Corner)>,
    value: f64,
}

/// The ways in which a figure's polygons are special or look so.
#[derive(Clone, Copy, Default)]
pub(super) struct ShapeFlaws {
    /// The resemblances that hold exactly.
    pub exact: usize,
    /// Those that do not hold, but seem to.
    pub misleading: usize,
    pub obtuse_triangles: usize,
}

/// The goals for all the polygons of a figure.
#[derive(Clone, Default)]
pub(super) struct ShapeGoals {
    resemblances: Vec<(AngleSum, Margin)>,
    /// Each of these should stay near zero.
    tethers: Vec<AngleSum>,
    /// The residual of a tether for each radian.
    stiffness: f64,
}

impl ShapeGoals {
    /// The goals and the flaws of the figure that `evaluator` has last evaluated.
    pub fn new(evaluator: &Evaluator<'_>) -> (Self, ShapeFlaws) {
        let problem = evaluator.problem;
        let mut goals = Self {
            stiffness: TETHER_LENGTH.recip(),
            ..Self::default()
        };
        let mut flaws = ShapeFlaws::default();
        for polygon in &problem.polygons {
            if polygon.len() <= MAX_CORNERS {
                let points: Vec<_> = polygon
                    .iter()
                    .map(|&at| problem.layout_points[at])
                    .collect();
                goals.add_polygon(evaluator, &points, &mut flaws);
            }
        }
        (goals, flaws)
    }

    /// The goals for a figure that does not obey the rules yet, so that it is not known which
    /// resemblances they force. These only keep the shapes that were guessed.
    pub fn for_initial_guess(evaluator: &Evaluator<'_>) -> Self {
        Self {
            resemblances: Vec::new(),
            stiffness: INITIAL_TETHER_LENGTH.recip(),
            ..Self::new(evaluator).0
        }
    }

    pub fn loosen_tethers(&mut self) {
        self.stiffness = LOOSE_TETHER_LENGTH.recip();
    }

    fn add_polygon(
        &mut self,
        evaluator: &Evaluator<'_>,
        points: &[LayoutPoint],
        flaws: &mut ShapeFlaws,
    ) {
        let count = points.len();
        let corner = |indices: [usize; 3]| indices.map(|index| points[index % count]);
        let corners: Vec<_> = (0..count).map(|at| corner([at, at + 1, at + 2])).collect();
        let angles: Vec<_> = corners.iter().map(|at| measure(evaluator, at).0).collect();
        // Points that the rules hold in a line are no polygon.
        if !angles
            .iter()
            .all(|angle| (EXACT..PI - EXACT).contains(angle))
        {
            return;
        }
        if count == 3 && angles.iter().any(|&angle| angle > FRAC_PI_2 + EXACT) {
            flaws.obtuse_triangles += 1;
        }

        let mut avoid = |first, second, value, margin: Margin| {
            let sum = AngleSum {
                first,
                second,
                value,
            };
            let distance = sum.evaluate(evaluator).abs();
            if distance < EXACT {
                flaws.exact += 1;
            } else {
                flaws.misleading += usize::from(distance < margin.least);
                self.resemblances.push((sum, margin));
            }
        };
        for (at, &this) in corners.iter().enumerate() {
            let next = corners[(at + 1) % count];
            avoid(this, Some((-1.0, next)), 0.0, DIFFERENCE_MARGIN);
            if count == 3 {
                avoid(this, None, FRAC_PI_2, RIGHT_ANGLE_MARGIN);
                continue;
            }
            if count == 4 {
                avoid(this, None, FRAC_PI_2, RECTANGLE_MARGIN);
                // Opposite sides should not look parallel.
                avoid(this, Some((1.0, next)), PI, DIFFERENCE_MARGIN);
            }
            // Neighbouring sides should not look equal.
            let left = corner([at + 1, at, at + 2]);
            let right = corner([at + 1, at + 2, at]);
            avoid(left, Some((-1.0, right)), 0.0, DIFFERENCE_MARGIN);
        }

        let tethers = corners.into_iter().zip(angles);
        self.tethers.extend(tethers.map(|(first, value)| AngleSum {
            first,
            second: None,
            value,
        }));
    }

    pub fn add_residuals(&self, sum: &mut SumOfSquares, evaluator: &Evaluator<'_>, weight: f64) {
        for (angles, margin) in &self.resemblances {
            let value = angles.evaluate(evaluator);
            let shortfall = margin.target - value.abs();
            if shortfall > 0.0 {
                let factor = weight * MARGIN_WEIGHT / margin.target;
                angles.add(sum, evaluator, factor * shortfall, -factor * value.signum());
            }
        }
        for tether in &self.tethers {
            let factor = weight * self.stiffness;
            tether.add(sum, evaluator, factor * tether.evaluate(evaluator), factor);
        }
    }
}

impl AngleSum {
    fn terms(&self) -> impl Iterator<Item = (f64, Corner)> {
        [(1.0, self.first)].into_iter().chain(self.second)
    }

    fn evaluate(&self, evaluator: &Evaluator<'_>) -> f64 {
        let angles = self
            .terms()
            .map(|(factor, at)| factor * measure(evaluator, &at).0);
        angles.sum::<f64>() - self.value
    }

    /// Adds a residual whose derivative by this sum is `slope`.
    fn add(&self, sum: &mut SumOfSquares, evaluator: &Evaluator<'_>, residual: f64, slope: f64) {
        let mut by_rows = SmallVec::<[(usize, f64); 12]>::new();
        if sum.normal_equations.is_some() {
            for (factor, corner) in self.terms() {
                for (point, gradient) in corner.iter().zip(measure(evaluator, &corner).1) {
                    let gradient = gradient * factor * slope;
                    by_rows.extend(point.at.into_iter().zip(gradient.to_array()));
                }
            }
        }
        sum.add(evaluator, residual, &by_rows);
    }
}

/// The angle at a corner, from 0 to π, and its gradient by the position of each of the points.
fn measure(evaluator: &Evaluator<'_>, corner: &Corner) -> (f64, [DVec2; 3]) {
    let [a, vertex, b] = corner.each_ref().map(|point| evaluator.position(point));
    let u = a - vertex;
    let v = b - vertex;
    let signed = u.perp_dot(v).atan2(u.dot(v));
    let by_a = -u.perp() / u.length_squared() * signed.signum();
    let by_b = v.perp() / v.length_squared() * signed.signum();
    (signed.abs(), [by_a, -by_a - by_b, by_b])
}
