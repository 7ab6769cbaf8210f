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
//! `let A, B, C = Point();` has no rules, and seven goals: three distances, the triangle's smallest
//! height, and three differences between sides. Suppose that A = (-4, 0), B = (4, 0) and C = (0,
//! 3). The centroid is (0, 1), and the radius is √((17 + 17 + 4) / 3) = 3.56.
//!
//! | Gap | Width | Target | Attainment |
//! |---|---|---|---|
//! | AB, BC and CA | 8, 5 and 5 | 1.27 × 3.56 = 4.52 | 1 |
//! | The height of C | 3 | 1.1 × 3.56 = 3.92 | 0.77 |
//! | AB - BC and AB - CA | 3 | 0.25 × 3.56 = 0.89 | 1 |
//! | BC - CA | 0 | 0.89 | 0 |
//!
//! Two goals are unmet. Their residuals push C away from AB, and off the axis of symmetry. Had the
//! script said `BC = CA`, the last gap could never open, and [`LegibilityGoals::for_solution`]
//! would drop that goal rather than let it pull against the rule.

use std::cmp::Reverse;

use glam::DVec2;
use nalgebra::DVector;

use super::evaluator::Evaluator;
use super::least_squares::{NormalEquations, SumOfSquares};
use super::problem::LayoutPoint;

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

/// A changed figure is still acceptable if it keeps this fraction of its legibility. The score does
/// not count the margins of inequalities, and widening those may cost a little of it.
const ACCEPTABLE_SCORE_RATIO: f64 = 0.9;

/// A length in the figure that should not be small. The indices are those of layout points.
#[derive(Clone, Copy)]
enum Gap {
    /// The distance between two points.
    Separation([usize; 2]),
    /// The smallest height of a triangle.
    Height([usize; 3]),
    /// The difference between the distances from the first point to the other two.
    Asymmetry([usize; 3]),
}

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
}

/// How legible a solution is. Greater is better, and the fields are compared in order.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct LegibilityScore {
    coincident_pairs: Reverse<usize>,
    flat_triangles: Reverse<usize>,
    /// From 0 to 1: the worst attainment of any open separation or height, reduced a little for
    /// every goal that is unmet.
    pub legibility: f64,
}

impl LegibilityScore {
    /// Whether a figure with this score may replace one with the score `old`.
    pub fn is_acceptable_after(self, old: Self) -> bool {
        let threshold = Self {
            legibility: old.legibility * ACCEPTABLE_SCORE_RATIO,
            ..old
        };
        self >= threshold
    }

    /// Whether any points coincide or any triangle is flat.
    pub fn is_degenerate(self) -> bool {
        self.coincident_pairs.0 > 0 || self.flat_triangles.0 > 0
    }
}

impl LegibilityGoals {
    /// The goals for unknowns that do not obey the rules yet.
    ///
    /// Constructed points may be anywhere at that stage, so only the free points count.
    pub fn for_initial_guess(evaluator: &Evaluator<'_>, target_radius: f64) -> Self {
        let mut points = evaluator.problem.layout_points.clone();
        points.retain(LayoutPoint::is_free);
        Self {
            goals: goals_among(&points),
            points,
            target_radius,
            penalty: Penalty::Hinge,
        }
    }

    /// The goals and the score of the solution that `evaluator` has last evaluated.
    ///
    /// Goals whose gaps are closed are left out, since the rules presumably keep them so.
    pub fn for_solution(evaluator: &Evaluator<'_>) -> (Self, LegibilityScore) {
        let points = evaluator.problem.layout_points.clone();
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

        let score = LegibilityScore {
            coincident_pairs: Reverse(coincident_pairs),
            flat_triangles: Reverse(flat_triangles),
            legibility: worst_attainment * (1.0 - mean_shortfall * MEAN_SHORTFALL_WEIGHT),
        };
        let goals = Self {
            points,
            goals,
            target_radius: radius,
            penalty: Penalty::LogBarrier,
        };
        (goals, score)
    }

    /// Adds a residual for each unmet goal, and one that holds the radius steady.
    ///
    /// Every one of these depends on the radius, and so on all the unknowns. Its Jacobian row is
    /// `s + c g`, where `s` is sparse, `c` is its derivative by the logarithm of the radius, and
    /// `g` is the dense gradient of that logarithm. Adding dense rows one by one would be slow. So
    /// only `s` is added at first, and the terms in `g` follow at the end as two rank-one updates.
    pub fn add_residuals(&self, sum: &mut SumOfSquares, evaluator: &Evaluator<'_>, weight: f64) {
        let layout = PointLayout::measure(evaluator, &self.points);
        if self.points.len() < 2 || layout.radius == 0.0 || self.target_radius == 0.0 {
            return;
        }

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
        let mut sum_cs = DVector::zeros(unknown_count);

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

        if let Some(NormalEquations { matrix, gradient }) = &mut sum.normal_equations {
            let g = self.log_radius_gradient(evaluator, &layout, unknown_count);
            gradient.axpy(sum_cr, &g, 1.0);
            matrix.ger(1.0, &sum_cs, &g, 1.0);
            matrix.ger(1.0, &g, &(sum_cs + &g * sum_cc), 1.0);
        }
    }

    /// The derivative of the logarithm of the figure's radius by each unknown.
    fn log_radius_gradient(
        &self,
        evaluator: &Evaluator<'_>,
        layout: &PointLayout,
        unknown_count: usize,
    ) -> DVector<f64> {
        let sum_of_squares = layout.radius * layout.radius * self.points.len() as f64;
        let mut gradient = DVector::zeros(unknown_count);
        let mut add_square = |row: usize, deviation: f64| {
            for (unknown, partial) in evaluator.partials(row) {
                gradient[unknown] += partial * deviation / sum_of_squares;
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
    for [opposite, left, right] in [[a, b, c], [b, c, a], [c, a, b]] {
        for &apex in [opposite].iter().chain(others) {
            goals.push(Goal {
                gap: Gap::Asymmetry([apex, left, right]),
                target: ASYMMETRY_TARGET,
            });
        }
    }
}

impl Gap {
    fn corners(&self) -> &[usize] {
        match self {
            Self::Separation(corners) => corners,
            Self::Height(corners) | Self::Asymmetry(corners) => corners,
        }
    }

    /// A test that needs no square root. Most goals are separations that are met, and end here.
    fn is_clearly_wider_than(self, width: f64, positions: &[DVec2]) -> bool {
        match self {
            Self::Separation([a, b]) => {
                positions[a].distance_squared(positions[b]) >= width * width
            }
            Self::Height(_) | Self::Asymmetry(_) => false,
        }
    }

    /// The gap's width, and the gradient of that by the position of each corner.
    fn width_and_gradient(self, positions: &[DVec2]) -> (f64, [DVec2; 3]) {
        match self {
            Self::Separation([a, b]) => {
                let (direction, distance) = (positions[b] - positions[a]).normalize_and_length();
                (distance, [-direction, direction, DVec2::ZERO])
            }
            Self::Asymmetry([apex, a, b]) => {
                let (to_a, distance_a) = (positions[a] - positions[apex]).normalize_and_length();
                let (to_b, distance_b) = (positions[b] - positions[apex]).normalize_and_length();
                let difference = distance_a - distance_b;
                let gradient = [to_b - to_a, to_a, -to_b].map(|part| part * difference.signum());
                (difference.abs(), gradient)
            }
            Self::Height(corners) => smallest_height(corners.map(|corner| positions[corner])),
        }
    }
}

/// A triangle's height over its longest side, and the gradient of that at each corner.
fn smallest_height(corners: [DVec2; 3]) -> (f64, [DVec2; 3]) {
    let side_opposite = |apex: usize| corners[(apex + 2) % 3] - corners[(apex + 1) % 3];
    let squared_length = |apex: usize| side_opposite(apex).length_squared();
    let apex = (0..3)
        .max_by(|&a, &b| squared_length(a).total_cmp(&squared_length(b)))
        .unwrap_or(0);

    let base = side_opposite(apex);
    let normal = base.perp().normalize_or_zero();
    let offset = corners[apex] - corners[(apex + 1) % 3];
    let signed_height = normal.dot(offset);

    // Raising the apex adds to the height in full. Raising an end of the base takes away from it,
    // the more so the nearer that end is to the foot of the height.
    let foot = offset.dot(base) / base.length_squared();
    let mut gradient =
        [1.0, foot - 1.0, -foot].map(|share| normal * signed_height.signum() * share);
    gradient.rotate_right(apex);
    (signed_height.abs(), gradient)
}
