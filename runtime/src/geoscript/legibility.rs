//! Legibility goals: soft constraints that choose, among a script's solutions, one that is easy to
//! read.
//!
//! Most scripts are underdetermined, and many of their solutions mislead. So the solver also asks
//! that points be well apart, that triangles be far from flat, and that nothing look isosceles by
//! accident. Each goal is a *gap*, which is a length measured in the figure, and a *target* for it.
//! Targets are relative to the figure's radius, the root mean square distance of its points from
//! their centroid. Enlarging the figure therefore gains nothing.
//!
//! A goal is a one-sided penalty, which costs nothing once its gap reaches the target. So the
//! figure stays a general one, and is not pushed towards a regular one.
//!
//! # Example
//!
//! `let A, B, C = Point();` has no rules, and four goals: three distances, and the triangle's
//! smallest height. Suppose that A = (-4, 0), B = (4, 0) and C = (0, 3). The centroid is (0, 1),
//! and the radius is √((17 + 17 + 4) / 3) = 3.56.
//!
//! | Gap | Width | Target | Attainment |
//! |---|---|---|---|
//! | AB, BC and CA | 8, 5 and 5 | 1.27 × 3.56 = 4.52 | 1 |
//! | The height of C | 3 | 1.1 × 3.56 = 3.92 | 0.77 |
//!
//! One goal is unmet, and its residual pushes C away from AB. Had the script said `C on AB`, that
//! gap could never open, and [`LegibilityGoals::for_solution`] would drop the goal rather than let
//! it pull against the rule. The `shape` module adds goals for the triangle's angles.

use glam::DVec2;

use super::evaluator::Evaluator;
use super::gap::Gap;
use super::least_squares::SumOfSquares;
use super::problem::LayoutPoint;
use super::score::{CRAMPED, Score};
use super::shape::{ShapeFlaws, ShapeGoals};

/// The number of triangles grows as the cube of the number of points. With more named free points
/// than this, only those that are consecutive in the script count as triangles.
const MAX_POINTS_FOR_ALL_TRIANGLES: usize = 12;

/// Each point is kept apart from at most this many points before it in the script, so that the
/// number of pairs does not grow quadratically in a large figure.
const MAX_NEIGHBOURS: usize = 150;

/// The target distance between two of n points is this over √n, since n points that share an area
/// evenly are spaced in proportion to 1 / √n.
const SEPARATION_TARGET: f64 = 2.2;

/// The least value used for that √n. Two points are always two radii apart, so they need no higher
/// a target than three do.
const MIN_SEPARATION_DIVISOR: f64 = 1.7;

/// The target height of the first triangle is this over the number of named free points. It is
/// generous, because the first three points are usually the triangle that the figure is about.
const MAIN_HEIGHT_TARGET: f64 = 3.3;

/// The target height of any other triangle is this times (3 / n)². It falls quickly, because among
/// many points some three are bound to be nearly in line.
const HEIGHT_TARGET: f64 = 0.6;

/// The target difference between two distances, which is enough for them to look unequal.
const ASYMMETRY_TARGET: f64 = 0.25;

/// In a solution, a gap narrower than this fraction of the figure's size is taken to be held closed
/// by the rules. It is too narrow to see, and unlikely to be so narrow by chance.
const CLOSED_GAP: f64 = 3e-4;

/// The weight of the residual that holds the radius steady, relative to a goal's weight. It only
/// has to stop a drift, so it is the weaker of the two.
const RADIUS_WEIGHT: f64 = 0.25;

/// The share of a score that the mean shortfall of all goals can take away. The worst goal matters
/// most, and the mean separates figures whose worst goals are alike.
const MEAN_SHORTFALL_WEIGHT: f64 = 0.5;

#[derive(Clone, Copy)]
struct Goal {
    gap: Gap,
    /// The width that the gap should have, relative to the figure's radius.
    target: f64,
}

/// How a goal's residual depends on its attainment `a`, which is its width over its target.
#[derive(Clone, Copy)]
enum Penalty {
    /// `1 - a`. It is bounded, so it does little harm if the rules hold the gap closed.
    Hinge,
    /// `-ln a`. It grows without bound as the gap closes, so it is only for gaps that can open.
    LogBarrier,
}

/// All the legibility goals of one figure.
#[derive(Clone)]
pub(super) struct LegibilityGoals {
    /// The points that the gaps refer to, and that count towards the figure's radius.
    points: Vec<LayoutPoint>,
    goals: Vec<Goal>,
    /// The radius to stay near. The goals ignore scale, so nothing else would stop it drifting.
    target_radius: f64,
    penalty: Penalty,
    shape: ShapeGoals,
}

impl LegibilityGoals {
    /// The goals for unknowns that do not obey the rules yet.
    ///
    /// Constructed points may be anywhere at that stage, so only the free points count.
    pub fn for_initial_guess(evaluator: &Evaluator<'_>, target_radius: f64) -> Self {
        let mut points = evaluator.problem.layout_points.clone();
        points.retain(|point| point.is_free() && !evaluator.problem.is_large());
        Self {
            goals: goals_among(&points),
            points,
            target_radius,
            penalty: Penalty::Hinge,
            shape: ShapeGoals::for_initial_guess(evaluator),
        }
    }

    /// The goals and the score of the solution that `evaluator` has last evaluated.
    ///
    /// Goals whose gaps are closed are left out, since the rules presumably keep them so.
    pub fn for_solution(evaluator: &Evaluator<'_>) -> (Self, Score) {
        // A large figure has no goals, and so it has a perfect score.
        let (points, (mut shape, shape_flaws)) = if evaluator.problem.is_large() {
            (Vec::new(), (ShapeGoals::default(), ShapeFlaws::default()))
        } else {
            (
                evaluator.problem.layout_points.clone(),
                ShapeGoals::new(evaluator),
            )
        };
        let layout = PointLayout::measure(evaluator, &points);
        let radius = layout.radius;

        // One distant constructed point must not make all the other gaps look closed.
        let size = evaluator
            .free_diameter()
            .map_or(radius, |diameter| diameter.min(radius));

        let mut goals = goals_among(&points);
        let goal_count = goals.len() as f64;
        let mut coincident_pairs = 0;
        let mut flat_triangles = 0;
        let mut worst_attainment = 1.0f64;
        let mut mean_shortfall = 0.0;
        goals.retain(|goal| {
            let (width, _) = goal.gap.width_and_gradient(&layout.positions);
            let is_open = width > CLOSED_GAP * size;
            let attainment = (width / (goal.target * radius)).min(1.0);
            match goal.gap {
                // Symmetry hides nothing, so it only ever costs a little.
                Gap::Asymmetry(_) => mean_shortfall += (1.0 - attainment) / goal_count,
                _ if is_open => {
                    worst_attainment = worst_attainment.min(attainment);
                    mean_shortfall += (1.0 - attainment) / goal_count;
                }
                Gap::Separation(_) => coincident_pairs += 1,
                Gap::Height(_) => flat_triangles += 1,
            }
            is_open
        });

        let score = Score {
            coincident_pairs,
            flat_triangles,
            shape: shape_flaws,
            legibility: worst_attainment * (1.0 - mean_shortfall * MEAN_SHORTFALL_WEIGHT),
        };
        if score.legibility < CRAMPED {
            shape.loosen_tethers();
        }
        let goals = Self {
            points,
            goals,
            target_radius: radius,
            penalty: Penalty::LogBarrier,
            shape,
        };
        (goals, score)
    }

    /// Adds a residual for each unmet goal, and one that holds the radius steady.
    ///
    /// Every one of these depends on the radius, and so on all the unknowns. Its Jacobian row is
    /// `s + c g`, where `s` is sparse, `c` is its derivative by the logarithm of the radius, and
    /// `g` is the dense gradient of that logarithm. Adding dense rows one by one would be slow. So
    /// only `s` is added at first, and the terms in `g` follow at the end as one rank-two update.
    pub fn add_residuals(&self, sum: &mut SumOfSquares, evaluator: &Evaluator<'_>, weight: f64) {
        let layout = PointLayout::measure(evaluator, &self.points);
        if self.points.len() < 2 || layout.radius == 0.0 || self.target_radius == 0.0 {
            return;
        }

        self.shape.add_residuals(sum, evaluator, weight);

        let radius_weight = weight * RADIUS_WEIGHT;
        let radius_residual = radius_weight * (layout.radius / self.target_radius).ln();
        sum.cost += radius_residual * radius_residual;

        // Sums over the residuals `r`. For the radius's own, `c` is its weight and `s` is zero.
        let unknown_count = match &sum.normal_equations {
            Some(equations) => equations.gradient.len(),
            None => 0,
        };
        let mut sum_cr = radius_weight * radius_residual;
        let mut sum_cc = radius_weight * radius_weight;
        let mut sum_cs = vec![0.0; unknown_count];

        for &Goal { gap, target } in &self.goals {
            let target_width = target * layout.radius;
            if gap.is_clearly_wider_than(target_width, &layout.positions) {
                continue;
            }
            let (width, width_gradient) = gap.width_and_gradient(&layout.positions);
            let attainment = width / target_width;
            if attainment >= 1.0 {
                continue;
            }

            let (residual, c) = match self.penalty {
                Penalty::Hinge => ((1.0 - attainment) * weight, attainment * weight),
                Penalty::LogBarrier => (-attainment.ln() * weight, weight),
            };
            let by_width = -c / width;
            let corners = gap.corners();
            let mut by_rows = [(0, 0.0); 6];
            for (index, (&corner, gradient)) in corners.iter().zip(width_gradient).enumerate() {
                let [x_row, y_row] = self.points[corner].at;
                by_rows[2 * index] = (x_row, by_width * gradient.x);
                by_rows[2 * index + 1] = (y_row, by_width * gradient.y);
            }

            for &(unknown, s) in sum.add(evaluator, residual, &by_rows[..2 * corners.len()]) {
                sum_cs[unknown] += s * c;
            }
            sum_cr += residual * c;
            sum_cc += c * c;
        }

        if let Some(equations) = &mut sum.normal_equations {
            let g = self.log_radius_gradient(evaluator, &layout, &equations.scales);
            for ((gradient, cs), g) in equations.gradient.iter_mut().zip(&mut sum_cs).zip(&g) {
                *gradient += sum_cr * g;
                *cs += sum_cc / 2.0 * g;
            }
            equations.matrix.add_symmetric_product(&sum_cs, &g);
        }
    }

    /// The derivative of the logarithm of the figure's radius by each scaled unknown.
    fn log_radius_gradient(
        &self,
        evaluator: &Evaluator<'_>,
        layout: &PointLayout,
        scales: &[f64],
    ) -> Vec<f64> {
        let sum_of_squares = layout.radius * layout.radius * self.points.len() as f64;
        let mut gradient = vec![0.0; scales.len()];
        let mut add_square = |row: usize, deviation: f64| {
            for (unknown, partial) in evaluator.partials(row) {
                gradient[unknown] += partial * scales[unknown] * deviation / sum_of_squares;
            }
        };

        for (point, position) in self.points.iter().zip(&layout.positions) {
            let offset = position - layout.centroid;
            add_square(point.at[0], offset.x);
            add_square(point.at[1], offset.y);
            if let Some(row) = point.radius {
                add_square(row, evaluator.value(row));
            }
        }
        gradient
    }
}

/// Where some layout points lie at the last evaluation.
struct PointLayout {
    positions: Vec<DVec2>,
    centroid: DVec2,
    /// The root mean square distance from the centroid. A circle counts as a point on its rim.
    radius: f64,
}

impl PointLayout {
    fn measure(evaluator: &Evaluator<'_>, points: &[LayoutPoint]) -> Self {
        let positions: Vec<_> = points
            .iter()
            .map(|point| evaluator.position(point))
            .collect();
        let count = positions.len().max(1) as f64;
        let centroid = positions.iter().sum::<DVec2>() / count;

        let squared_distances: f64 = positions
            .iter()
            .map(|position| position.distance_squared(centroid))
            .sum();
        let squared_radii: f64 = points
            .iter()
            .filter_map(|point| point.radius)
            .map(|row| evaluator.value(row).powi(2))
            .sum();
        Self {
            positions,
            centroid,
            radius: ((squared_distances + squared_radii) / count).sqrt(),
        }
    }
}

/// Every goal that applies to `points`.
fn goals_among(points: &[LayoutPoint]) -> Vec<Goal> {
    let mut goals = Vec::new();
    add_separation_goals(&mut goals, points);

    // Only the points that the script both names and leaves free are thought of as corners.
    let corners: Vec<_> = (0..points.len())
        .filter(|&index| points[index].is_named && points[index].is_free())
        .collect();
    add_height_goals(&mut goals, &corners);
    if corners.len() <= MAX_POINTS_FOR_ALL_TRIANGLES {
        add_asymmetry_goals(&mut goals, &corners);
    }
    goals
}

/// Keeps named and free points apart, except those that a rule such as `P = Q` has joined.
fn add_separation_goals(goals: &mut Vec<Goal>, points: &[LayoutPoint]) {
    let chosen: Vec<_> = (0..points.len())
        .filter(|&index| points[index].is_named_or_free())
        .collect();
    let target = SEPARATION_TARGET / (chosen.len() as f64).sqrt().max(MIN_SEPARATION_DIVISOR);

    for (rank, &b) in chosen.iter().enumerate() {
        for &a in &chosen[rank.saturating_sub(MAX_NEIGHBOURS)..rank] {
            if let (Some(first), Some(second)) = (points[a].free, points[b].free)
                && first.class == second.class
            {
                continue;
            }
            let gap = Gap::Separation([a, b]);
            goals.push(Goal { gap, target });
        }
    }
}

/// Keeps triangles from being flat.
fn add_height_goals(goals: &mut Vec<Goal>, corners: &[usize]) {
    let count = corners.len() as f64;
    let has_all_triangles = corners.len() <= MAX_POINTS_FOR_ALL_TRIANGLES;

    for k in 2..corners.len() {
        let target = if k == 2 {
            MAIN_HEIGHT_TARGET / count
        } else {
            (3.0 / count).powi(2) * HEIGHT_TARGET
        };
        let first = if has_all_triangles { 0 } else { k - 2 };
        for j in first..k {
            for i in first..j {
                let gap = Gap::Height([corners[i], corners[j], corners[k]]);
                goals.push(Goal { gap, target });
            }
        }
    }
}

/// Keeps every other corner off the perpendicular bisector of each side of the first triangle.
fn add_asymmetry_goals(goals: &mut Vec<Goal>, corners: &[usize]) {
    let [a, b, c, ref others @ ..] = *corners else {
        return;
    };
    for [left, right] in [[b, c], [c, a], [a, b]] {
        for &apex in others {
            goals.push(Goal {
                gap: Gap::Asymmetry([apex, left, right]),
                target: ASYMMETRY_TARGET,
            });
        }
    }
}
