//! The figure search: multi-start local optimisation, which keeps the most legible solution.
//!
//! The constraints are not convex, so one descent may end in a local minimum, or in a solution that
//! nobody could read. The search therefore repeats these steps from random starts:
//!
//! 1. Draw an initial guess, and minimise the residuals together with weak legibility goals.
//!    Without the goals, the easiest way to obey most rules is to collapse the figure to a point.
//! 2. Minimise the residuals alone. If that sticks, redraw the unknowns of the worst constraints
//!    and go back, a few times.
//! 3. Improve the solution's legibility by a penalty method: let the goals bend the constraints a
//!    little, then restore the constraints.
//! 4. If it is the best so far, turn it upright and polish it to rounding error.
//!
//! The more legible the best solution is, the sooner the search stops. A poor score may be the best
//! that the rules allow, but only more starts can show that. If no start gives a solution, the
//! search looks for the rules that conflict.
//!
//! # Example
//!
//! `let A, B, C = Point(); AB = 3; AC = BC;` has six unknowns and two residuals, `|AB| - 3` and
//! `|AC| - |BC|`. Its solutions have C anywhere on the perpendicular bisector of AB. Steps 1 and 2
//! reach one of them, perhaps with C near AB. In step 3 the goal for the triangle's height pushes C
//! outwards. Step 4 makes the longest side the level base. If the triangle now scores at least
//! [`LEGIBLE`], this one start was enough.
//!
//! Add `AC = 1.501`, and every solution is a sliver that scores below [`ILLEGIBLE`]. The search
//! then compares [`MAX_SOLUTIONS`] of them before it settles for the best.

use glam::DVec2;
use polyvm_vm::{RunError, Vm};

use super::conflict::infeasible_subset;
use super::evaluator::{Evaluator, SolverResult};
use super::initial_guess::GuessSampler;
use super::legibility::{LegibilityGoals, LegibilityScore};
use super::levenberg_marquardt::{Objective, RESIDUAL_TOLERANCE, minimise};
use super::polish::polish;
use super::problem::{Problem, UnknownKind};

// Tolerances. Each bounds the largest violation, relative to the figure's size.

/// A result is accepted at this. It is far below the 1e-7 that the language requires, because
/// whatever follows from the rules must meet that too.
const FINAL_TOLERANCE: f64 = 1e-11;

/// A result is worth polishing at this. It is looser than the minimiser's own tolerance, because
/// the minimiser measures against an estimate of the size.
const ROUGH_TOLERANCE: f64 = 30.0 * RESIDUAL_TOLERANCE;

/// A result within this is so nearly a solution that a bad estimate of the size may be to blame.
const NEAR_MISS_TOLERANCE: f64 = 1e-2;

// The number of starts.

/// The most starts for a small problem. A solution that one start in a hundred reaches is then
/// missed less than once in 400 searches.
const MAX_STARTS: f64 = 600.0;

/// Above this many unknowns each start is slow, so their number falls as the square of the count.
const SMALL_PROBLEM_UNKNOWNS: f64 = 24.0;

/// Even the largest problem gets this many starts, so that one unlucky guess does not fail it.
const MIN_STARTS: f64 = 3.0;

/// A test of feasibility gets the usual starts divided by this, since a conflict takes dozens.
const FEASIBILITY_STARTS_DIVISOR: usize = 10;

/// The guesses to try for the unknowns that a REPL input adds. The rest are already in place, so a
/// few are enough, and a full search follows if they all fail.
const WARM_STARTS: usize = 8;

// When to stop. The first three are values of `LegibilityScore::legibility`.

/// At this score every gap is near its target, so there is no need to look further.
const LEGIBLE: f64 = 0.8;

/// Below this score the figure looks crowded, so it is worth much more work to find a better one.
const CRAMPED: f64 = 0.2;

/// Below this score points are hard to tell apart.
const ILLEGIBLE: f64 = 0.11;

/// The solutions to compare when the best is fair is the most starts over this: 8 for a small
/// problem. A degeneracy may hold on only one branch of the solutions, and a few will show that.
const FAIR_SOLUTIONS_DIVISOR: usize = 75;

/// The same when the best is cramped: 50 for a small problem, but far fewer for a slow one.
const CRAMPED_SOLUTIONS_DIVISOR: usize = 12;

/// The solutions to compare when the best is illegible. After so many, the rules are the likely
/// cause.
const MAX_SOLUTIONS: usize = 50;

// Variety among the starts.

/// The problem's scale is only a guess, so later starts stray from it: by up to one more factor of
/// two for every so many starts.
const STARTS_PER_OCTAVE: f64 = 20.0;

/// They stray by at most this many factors of two, so that many still lie near the guess.
const MAX_OCTAVES: f64 = 4.0;

/// One start in this many does not place the ordered points, in case that placement is what keeps
/// leading to a local minimum.
const UNORDERED_START_PERIOD: usize = 4;

/// The weight of the legibility goals at first: enough to prevent a collapse, yet well below the
/// weight 1 of the constraints.
const INITIAL_GOAL_WEIGHT: f64 = 0.08;

/// One start in [`WEAK_GOALS_PERIOD`] uses this weight instead, since the usual one may keep the
/// descent away from a figure that has to be crowded.
const WEAK_INITIAL_GOAL_WEIGHT: f64 = 0.01;

/// This is coprime to [`UNORDERED_START_PERIOD`], so that every combination of the two is tried.
const WEAK_GOALS_PERIOD: usize = 3;

// The work within one start.

/// The steps of the first descent, which only has to find the basin of a solution.
const INITIAL_STEPS: usize = 25;

/// The steps of a descent on the constraints alone. It is generous because convergence is only
/// linear at a tangency, and a descent that stalls stops early anyway.
const FEASIBILITY_STEPS: usize = 120;

/// Such a descent runs at most twice: with the estimated size, and then with the measured one.
const FEASIBILITY_PASSES: usize = 2;

/// The second pass is skipped if the logarithms of the two sizes differ by less than this. The
/// minimiser aims at twice each margin, which absorbs so small an error.
const SIZE_LOG_TOLERANCE: f64 = 0.3;

/// The rounds of descending and redrawing in one start. A small problem gets the least, since it
/// is as cheap to start afresh. A larger one has more progress to lose, and gets one more round for
/// every [`UNKNOWNS_PER_ROUND`], up to a bound on the time that a hopeless start can take.
const MIN_ROUNDS: usize = 2;
const MAX_ROUNDS: usize = 16;
const UNKNOWNS_PER_ROUND: usize = 8;

/// A constraint is blamed for a local minimum if its violation is this share of the largest. Least
/// squares spreads small violations over the innocent constraints too.
const BLAME_RATIO: f64 = 0.5;

/// If more than this share of the unknowns is to be redrawn, a new start is just as good.
const MAX_REDRAWN_SHARE: f64 = 0.75;

/// A descent has diverged if an unknown exceeds this multiple of the expected size.
const DIVERGENCE_RATIO: f64 = 1e3;

// Improving a solution.

/// The weights of the goals in successive rounds. A heavy weight moves the figure further, but may
/// pull it so far off the constraints that it does not come back as legible.
const IMPROVEMENT_WEIGHTS: [f64; 3] = [0.02, 0.004, 0.001];

/// Each round descends again with its weight divided by this, which brings the figure most of the
/// way back to the constraints while the goals still hold it open.
const WEIGHT_RELAXATION: f64 = 8.0;

/// The steps of each of those descents. The goals are soft, so their optimum need not be exact.
const IMPROVEMENT_STEPS: usize = 20;

/// A round that multiplies the legibility by less than this is the last. Weaker weights are
/// unlikely to gain more.
const MIN_IMPROVEMENT: f64 = 1.1;

/// A triangle is turned over only if its centroid is below the base by this fraction of the base's
/// length, so that rounding does not decide which way points in a line run.
const ORIENTATION_TOLERANCE: f64 = 1e-6;

/// What [`solve`] found.
pub enum SolveOutcome {
    /// A solution. The VM's globals hold its unknowns too.
    Found {
        unknowns: Vec<f64>,
        /// The largest violation of any constraint, relative to the figure's size.
        max_violation: f64,
    },
    /// The indices, in order, of rules for which no figure was found even without the others.
    Conflict(Vec<usize>),
}

/// Looks for a legible solution of `problem`, whose bytecode `vm` runs.
///
/// In the REPL, `previous` holds the unknowns of the figure so far, which are a prefix of the
/// problem's. The search tries a warm start from those first, so that the picture does not jump.
pub fn solve(
    problem: &Problem,
    vm: &mut Vm,
    seed: u32,
    previous: &[f64],
) -> Result<SolveOutcome, RunError> {
    let mut search = Search {
        evaluator: Evaluator::new(problem, vm),
        sampler: GuessSampler::new(seed),
    };

    let mut solution = None;
    if !previous.is_empty() {
        solution = search.warm_start(previous)?;
    }
    if solution.is_none() {
        solution = search.multi_start()?;
    }

    let Some(unknowns) = solution else {
        let rules = infeasible_subset(problem.rule_count, |rules| search.can_satisfy(rules))?;
        return Ok(SolveOutcome::Conflict(rules));
    };
    search.evaluator.evaluate(&unknowns)?;
    Ok(SolveOutcome::Found {
        unknowns,
        max_violation: search.evaluator.max_violation(),
    })
}

/// A solution and its score.
struct Candidate {
    unknowns: Vec<f64>,
    score: LegibilityScore,
}

impl Candidate {
    fn beats(&self, best: Option<&Self>) -> bool {
        best.is_none_or(|best| self.score > best.score)
    }
}

struct Search<'a> {
    evaluator: Evaluator<'a>,
    sampler: GuessSampler,
}

impl Search<'_> {
    fn max_starts(&self) -> usize {
        let unknown_count = self.evaluator.problem.unknowns.len() as f64;
        let relative_size = (unknown_count / SMALL_PROBLEM_UNKNOWNS).max(1.0);
        (MAX_STARTS / relative_size.powi(2)).max(MIN_STARTS) as usize
    }

    /// How many solutions to compare before settling for a best one with this score.
    fn solutions_needed(&self, best: LegibilityScore) -> usize {
        if best.legibility >= LEGIBLE && !best.is_degenerate() {
            1
        } else if best.legibility >= CRAMPED {
            self.max_starts().div_ceil(FAIR_SOLUTIONS_DIVISOR)
        } else if best.legibility >= ILLEGIBLE {
            self.max_starts().div_ceil(CRAMPED_SOLUTIONS_DIVISOR)
        } else {
            self.max_starts().min(MAX_SOLUTIONS)
        }
    }

    /// The most legible solution that random starts lead to.
    fn multi_start(&mut self) -> SolverResult<Option<Vec<f64>>> {
        let mut best = None;
        let mut solution_count = 0;

        for start in 0..self.max_starts() {
            let Some(solution) = self.solve_from_random_start(start)? else {
                continue;
            };
            let mut candidate = self.improve_legibility(solution)?;
            solution_count += 1;

            if candidate.beats(best.as_ref()) {
                self.turn_upright(&mut candidate)?;
                if self.polish_and_verify(&mut candidate.unknowns)? {
                    best = Some(candidate);
                }
            }
            if let Some(best) = &best
                && solution_count >= self.solutions_needed(best.score)
            {
                break;
            }
        }
        Ok(best.map(|best| best.unknowns))
    }

    /// A solution that starts from the `previous` unknowns, unless every such solution is cramped.
    fn warm_start(&mut self, previous: &[f64]) -> SolverResult<Option<Vec<f64>>> {
        let new_kinds = &self.evaluator.problem.unknowns[previous.len()..];
        self.evaluator.evaluate(previous)?;
        if new_kinds.is_empty() && self.evaluator.is_feasible(FINAL_TOLERANCE) {
            return Ok(Some(previous.to_vec()));
        }

        // With nothing to draw at random, every start would be the same.
        let starts = if new_kinds.is_empty() { 1 } else { WARM_STARTS };
        let (center, length) = self.center_and_size(previous);
        let mut best = None;

        for _ in 0..starts {
            let mut unknowns = previous.to_vec();
            for &kind in new_kinds {
                unknowns.push(self.sampler.guess(kind, center, length));
            }
            if !self.restore_feasibility(&mut unknowns, length)? {
                continue;
            }

            let mut candidate = self.improve_legibility(unknowns)?;
            if candidate.score.legibility >= CRAMPED
                && candidate.beats(best.as_ref())
                && self.polish_and_verify(&mut candidate.unknowns)?
            {
                best = Some(candidate);
            }
        }
        Ok(best.map(|best| best.unknowns))
    }

    /// The centroid of the free points in `unknowns`, and the diameter of a circle around them.
    fn center_and_size(&self, unknowns: &[f64]) -> (DVec2, f64) {
        let problem = self.evaluator.problem;
        let points: Vec<_> = (0..unknowns.len())
            .filter(|&index| problem.unknowns[index] == UnknownKind::X)
            .map(|first| DVec2::from_slice(&unknowns[first..]))
            .collect();
        let center = centroid(&points);

        let diameter = points
            .iter()
            .map(|point| 2.0 * point.distance(center))
            .fold(0.0, f64::max);
        if diameter > 0.0 {
            (center, diameter)
        } else {
            (center, problem.scale)
        }
    }

    /// Whether a short search finds a solution of just these `rules`, which must be sorted.
    fn can_satisfy(&mut self, rules: &[usize]) -> SolverResult<bool> {
        let mut constraints = self.evaluator.problem.constraints.clone();
        constraints.retain(|constraint| rules.binary_search(&constraint.rule).is_ok());
        self.evaluator.constraints = constraints;

        for start in 0..self.max_starts().div_ceil(FEASIBILITY_STARTS_DIVISOR) {
            if let Some(mut solution) = self.solve_from_random_start(start)?
                && self.polish_and_verify(&mut solution)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Steps 1 and 2 of the search, for the start with this index. The result is not yet polished.
    fn solve_from_random_start(&mut self, start: usize) -> SolverResult<Option<Vec<f64>>> {
        let problem = self.evaluator.problem;
        let is_last_of_every = |period: usize| start % period == period - 1;

        let octaves = (start as f64 / STARTS_PER_OCTAVE).min(MAX_OCTAVES);
        let length = problem.scale * 2f64.powf(self.sampler.uniform(-1.0..1.0) * octaves);
        let mut unknowns: Vec<_> = problem
            .unknowns
            .iter()
            .map(|&kind| self.sampler.guess(kind, DVec2::ZERO, length))
            .collect();
        if !is_last_of_every(UNORDERED_START_PERIOD) {
            self.sampler
                .place_ordered_points(&mut self.evaluator, &mut unknowns, length)?;
        }

        let goals = LegibilityGoals::for_initial_guess(&self.evaluator, length / 2.0);
        let weight = if is_last_of_every(WEAK_GOALS_PERIOD) {
            WEAK_INITIAL_GOAL_WEIGHT
        } else {
            INITIAL_GOAL_WEIGHT
        };
        let objective = Objective {
            length,
            goals: Some((&goals, weight)),
            max_steps: INITIAL_STEPS,
        };

        let rounds = (MIN_ROUNDS + unknowns.len() / UNKNOWNS_PER_ROUND).min(MAX_ROUNDS);
        for _ in 0..rounds {
            minimise(&mut self.evaluator, &mut unknowns, objective)?;
            if self.restore_feasibility(&mut unknowns, length)? {
                return Ok(Some(unknowns));
            }

            // This is a local minimum. Redraw the part that is stuck, and keep the rest.
            let stuck = self.stuck_unknowns();
            let has_diverged = unknowns
                .iter()
                .any(|value| value.abs() > DIVERGENCE_RATIO * length || value.is_nan());
            if has_diverged || stuck.len() as f64 > MAX_REDRAWN_SHARE * unknowns.len() as f64 {
                break;
            }
            for index in stuck {
                let kind = problem.unknowns[index];
                unknowns[index] = self.sampler.guess(kind, DVec2::ZERO, length);
            }
        }
        Ok(None)
    }

    /// The unknowns of the most violated constraints, and of all merged points but the first.
    fn stuck_unknowns(&self) -> Vec<usize> {
        let evaluator = &self.evaluator;
        let size = evaluator.size();
        let threshold = (evaluator.max_violation() * BLAME_RATIO).max(ROUGH_TOLERANCE);

        let mut stuck = Vec::new();
        for constraint in &evaluator.constraints {
            if evaluator.violation(constraint, size) >= threshold {
                let partials = &evaluator.problem.rows[constraint.row].partials;
                stuck.extend(partials.iter().map(|&(unknown, _)| unknown));
            }
        }
        for first in evaluator.merged_points().into_iter().skip(1) {
            stuck.extend([first, first + 1]);
        }

        stuck.sort_unstable();
        stuck.dedup();
        stuck
    }

    /// Minimises the constraints' residuals alone, and says whether the constraints then hold.
    fn restore_feasibility(
        &mut self,
        unknowns: &mut Vec<f64>,
        mut length: f64,
    ) -> SolverResult<bool> {
        for _ in 0..FEASIBILITY_PASSES {
            let objective = Objective {
                length,
                goals: None,
                max_steps: FEASIBILITY_STEPS,
            };
            minimise(&mut self.evaluator, unknowns, objective)?;
            if self.evaluator.is_feasible(ROUGH_TOLERANCE) {
                return Ok(true);
            }
            if !self.evaluator.is_feasible(NEAR_MISS_TOLERANCE) {
                break;
            }

            // Margins are relative to the figure's size, which is only now known.
            let size = self.evaluator.size();
            if (size / length).ln().abs() < SIZE_LOG_TOLERANCE {
                break;
            }
            length = size;
        }
        Ok(false)
    }

    /// Step 3 of the search: moves a solution towards its legibility goals while that helps.
    fn improve_legibility(&mut self, unknowns: Vec<f64>) -> SolverResult<Candidate> {
        self.evaluator.evaluate(&unknowns)?;
        let (mut goals, score) = LegibilityGoals::for_solution(&self.evaluator);
        let mut length = self.characteristic_length();
        let mut current = Candidate { unknowns, score };

        for round_weight in IMPROVEMENT_WEIGHTS {
            let mut unknowns = current.unknowns.clone();
            for weight in [round_weight, round_weight / WEIGHT_RELAXATION] {
                let objective = Objective {
                    length,
                    goals: Some((&goals, weight)),
                    max_steps: IMPROVEMENT_STEPS,
                };
                minimise(&mut self.evaluator, &mut unknowns, objective)?;
            }
            if !self.restore_feasibility(&mut unknowns, length)? {
                continue;
            }
            let (new_goals, score) = LegibilityGoals::for_solution(&self.evaluator);
            if !score.is_acceptable_after(current.score) {
                continue;
            }

            let has_stalled = score.legibility < MIN_IMPROVEMENT * current.score.legibility;
            current = Candidate { unknowns, score };
            goals = new_goals;
            length = self.characteristic_length();
            if has_stalled || score.legibility >= LEGIBLE {
                break;
            }
        }
        Ok(current)
    }

    /// The unit of length in which to minimise, for the figure that was last evaluated.
    fn characteristic_length(&self) -> f64 {
        self.evaluator
            .free_diameter()
            .unwrap_or(self.evaluator.problem.scale)
    }

    /// Centres the figure on its first triangle, and makes that triangle's longest side its base.
    ///
    /// Rules about coordinates may forbid the rotation or both moves, so each result is checked.
    fn turn_upright(&mut self, candidate: &mut Candidate) -> SolverResult<()> {
        let problem = self.evaluator.problem;
        let corners: Vec<_> = problem
            .layout_points
            .iter()
            .filter(|point| point.is_named)
            .filter_map(|point| point.free)
            .take(3)
            .map(|freedom| DVec2::from_slice(&candidate.unknowns[freedom.first_unknown..]))
            .collect();
        let center = centroid(&corners);
        let Some(upright) = upright_rotation(&corners, center) else {
            return Ok(());
        };

        let no_rotation = DVec2::X;
        for rotation in [upright, no_rotation] {
            let mut moved = candidate.unknowns.clone();
            for (first, &kind) in problem.unknowns.iter().enumerate() {
                if kind == UnknownKind::X {
                    let offset = DVec2::from_slice(&candidate.unknowns[first..]) - center;
                    rotation.rotate(offset).write_to_slice(&mut moved[first..]);
                }
            }

            self.evaluator.evaluate(&moved)?;
            if !self.evaluator.is_feasible(ROUGH_TOLERANCE) {
                continue;
            }
            let (_, score) = LegibilityGoals::for_solution(&self.evaluator);
            if score.is_acceptable_after(candidate.score) {
                candidate.unknowns = moved;
                break;
            }
        }
        Ok(())
    }

    /// Polishes a rough solution, and says whether it is a true one. It may turn out to have been
    /// on its way to collapsing.
    fn polish_and_verify(&mut self, unknowns: &mut Vec<f64>) -> SolverResult<bool> {
        polish(&mut self.evaluator, unknowns)?;
        Ok(self.evaluator.is_feasible(FINAL_TOLERANCE))
    }
}

fn centroid(points: &[DVec2]) -> DVec2 {
    points.iter().sum::<DVec2>() / points.len().max(1) as f64
}

/// The rotation, as a unit complex number, that levels a polygon's longest side below its `center`.
fn upright_rotation(corners: &[DVec2], center: DVec2) -> Option<DVec2> {
    let side = |index: usize| corners[(index + 1) % corners.len()] - corners[index];

    // Single precision makes sides tie when only rounding separates them. The first then wins.
    let length = |index: usize| side(index).length() as f32;
    let longest = (0..corners.len())
        .rev()
        .max_by(|&a, &b| length(a).total_cmp(&length(b)))?;

    let base = side(longest);
    let mut direction = base.normalize_or(DVec2::X);
    if base.perp_dot(center - corners[longest]) < -ORIENTATION_TOLERANCE * base.length_squared() {
        direction = -direction;
    }
    Some(DVec2::new(direction.x, -direction.y))
}
