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
//! 4. If it is the best so far, polish it to rounding error and turn it upright.
//!
//! The more legible the best solution is, the sooner the search stops. A poor score may be the best
//! that the rules allow, but only more starts can show that. If no start gives a solution, the
//! search looks for the rules that conflict.
//!
//! A [large](Problem::is_large) problem is split into independent parts. A part that is still large
//! has no legibility goals, which would tie every point to every other and make its matrix dense.
//!
//! # Example
//!
//! `let A, B, C = Point(); AB = 3; AC = BC;` has six unknowns and two residuals, `|AB| - 3` and
//! `|AC| - |BC|`. Its solutions have C anywhere on the perpendicular bisector of AB. Steps 1 and 2
//! reach one of them, perhaps with C near AB. In step 3 the goal for the triangle's height pushes C
//! outwards. Step 4 stands the triangle on its base AB. If the triangle now scores at least
//! [`LEGIBLE`], this one start was enough.
//!
//! Add `AC = 1.501`, and every solution is a sliver that scores below [`ILLEGIBLE`]. The search
//! then compares [`MAX_SOLUTIONS`] of them before it settles for the best.

mod claims;
mod descent;
mod drag;
mod improve;
mod parts;
mod upright;
mod warm_start;

use polyvm_vm::{RunError, Vm};

pub use self::claims::{Samples, Verdict};
use self::descent::FINAL_TOLERANCE;
pub use self::drag::drag;
pub use self::warm_start::{Surroundings, solve_within};
use super::conflict::infeasible_subset;
use super::evaluator::{Evaluator, SolverResult};
use super::initial_guess::GuessSampler;
use super::legibility::LegibilityGoals;
use super::problem::Problem;
use super::score::{CRAMPED, Score};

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

/// The most deletions that the search for a conflict tries is this over the number of unknowns.
/// Only a conflict among hundreds of points is cut short, and then it keeps a few innocent rules.
const CONFLICT_WORK: usize = 60_000;

// When to stop. The first two are values of `Score::legibility`.

/// At this score every gap is near its target, so there is no need to look further.
const LEGIBLE: f64 = 0.8;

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

/// The solutions to look through for one that does not mislead is the most starts over this: 30 for
/// a small problem. Those that are no better in that respect are dropped before they are improved.
const MISLEADING_SOLUTIONS_DIVISOR: usize = 20;

/// What [`solve`] found.
pub enum SolveOutcome {
    /// The unknowns of a solution.
    Found(Vec<f64>),
    /// The indices, in order, of rules for which no figure was found even without the others. With
    /// any one of them left out, a figure was found.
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
        sampler: &mut GuessSampler::new(seed),
    };
    if !previous.is_empty()
        && let Some(unknowns) = search.resume(previous)?
    {
        return Ok(SolveOutcome::Found(unknowns));
    }

    let parts = if problem.is_large() {
        parts::split(problem)
    } else {
        Vec::new()
    };
    if parts.len() > 1 {
        let unknowns = match search.solve_parts(&parts)? {
            SolveOutcome::Found(unknowns) => unknowns,
            conflict => return Ok(conflict),
        };
        // Points of two parts may have merged, and margins are relative to the whole.
        if let Some(mut unknowns) = search.descend(unknowns, problem.scale, 0.0)?
            && search.polish_and_verify(&mut unknowns)?
        {
            return Ok(SolveOutcome::Found(unknowns));
        }
    }

    match search.multi_start()? {
        Some(unknowns) => Ok(SolveOutcome::Found(unknowns)),
        None => search.conflict(),
    }
}

/// Gives the VM's globals these unknowns, and returns the largest violation of any constraint,
/// relative to the figure's size.
pub fn max_violation(problem: &Problem, vm: &mut Vm, unknowns: &[f64]) -> Result<f64, RunError> {
    let mut evaluator = Evaluator::new(problem, vm);
    evaluator.evaluate(unknowns)?;
    Ok(evaluator.max_violation())
}

/// A solution and its score.
struct Candidate {
    unknowns: Vec<f64>,
    score: Score,
}

struct Search<'a> {
    evaluator: Evaluator<'a>,
    sampler: &'a mut GuessSampler,
}

impl Search<'_> {
    fn max_starts(&self) -> usize {
        let unknown_count = self.evaluator.problem.unknowns.len() as f64;
        let relative_size = (unknown_count / SMALL_PROBLEM_UNKNOWNS).max(1.0);
        (MAX_STARTS / relative_size.powi(2)).max(MIN_STARTS) as usize
    }

    /// How many solutions to compare before settling for a best one that is this legible.
    fn solutions_to_compare(&self, best: Score) -> usize {
        if best.legibility >= LEGIBLE && best.flat_triangles == 0 {
            1
        } else if best.legibility >= CRAMPED {
            self.max_starts().div_ceil(FAIR_SOLUTIONS_DIVISOR)
        } else if best.legibility >= ILLEGIBLE {
            self.max_starts().div_ceil(CRAMPED_SOLUTIONS_DIVISOR)
        } else {
            self.max_starts().min(MAX_SOLUTIONS)
        }
    }

    /// How many solutions to look through for one without the flaws that the best has.
    fn solutions_to_sift(&self, best: Score) -> usize {
        if best.coincident_pairs > 0 {
            self.max_starts().min(MAX_SOLUTIONS)
        } else if best.misleads() {
            self.max_starts().div_ceil(MISLEADING_SOLUTIONS_DIVISOR)
        } else if best.shape.exact > 0 {
            // The rules most likely ask for that right angle, but a few more solutions will show.
            self.max_starts().div_ceil(FAIR_SOLUTIONS_DIVISOR)
        } else {
            0
        }
    }

    fn multi_start(&mut self) -> SolverResult<Option<Vec<f64>>> {
        Ok(self.best_of_random_starts()?.map(|best| best.unknowns))
    }

    /// The most legible solution that random starts lead to.
    fn best_of_random_starts(&mut self) -> SolverResult<Option<Candidate>> {
        let mut best: Option<Candidate> = None;
        let mut found = 0;
        let mut compared = 0;

        for start in 0..self.max_starts() {
            let Some(solution) = self.solve_from_random_start(start)? else {
                continue;
            };
            found += 1;
            let is_promising = match &best {
                Some(best) => self.is_promising(&solution, best.score, compared)?,
                None => true,
            };
            if is_promising {
                compared += 1;
                let candidate = self.improve_legibility(solution)?;
                self.keep_if_better(candidate, &mut best)?;
            }

            if let Some(best) = &best
                && found >= self.solutions_to_compare(best.score)
                && found >= self.solutions_to_sift(best.score)
            {
                break;
            }
        }
        Ok(best)
    }

    /// Whether improving `solution` might beat the `best` of the `compared` solutions so far.
    fn is_promising(
        &mut self,
        solution: &[f64],
        best: Score,
        compared: usize,
    ) -> SolverResult<bool> {
        if best.legibility < ILLEGIBLE || best.shape.misleading > 0 {
            return Ok(true);
        }
        let flaws = self.score(solution)?.branch_flaws();
        let wants_more = compared < self.solutions_to_compare(best);
        Ok(flaws < best.branch_flaws() || (flaws == best.branch_flaws() && wants_more))
    }

    /// Step 4 of the search.
    fn keep_if_better(
        &mut self,
        mut candidate: Candidate,
        best: &mut Option<Candidate>,
    ) -> SolverResult<()> {
        if best
            .as_ref()
            .is_none_or(|best| candidate.score.beats(best.score))
        {
            // The polish may tilt the figure a little, so it comes first.
            if self.polish_and_verify(&mut candidate.unknowns)? {
                self.turn_upright(&mut candidate)?;
                *best = Some(candidate);
            }
        }
        Ok(())
    }

    /// A solution near the `previous` unknowns, unless a new figure has fewer flaws than that.
    fn resume(&mut self, previous: &[f64]) -> SolverResult<Option<Vec<f64>>> {
        if previous.len() == self.evaluator.problem.unknowns.len() {
            self.evaluator.evaluate(previous)?;
            if self.evaluator.is_feasible(FINAL_TOLERANCE) {
                return Ok(Some(previous.to_vec()));
            }
        }

        let Some(near) = self.warm_start(previous)? else {
            return Ok(None);
        };
        if self.solutions_to_sift(near.score) > 0
            && let Some(new) = self.best_of_random_starts()?
            && new.score.flaws() < near.score.flaws()
        {
            return Ok(Some(new.unknowns));
        }
        Ok(Some(near.unknowns))
    }

    /// Finds the rules to blame, once the search for a solution has failed.
    fn conflict(&mut self) -> SolverResult<SolveOutcome> {
        let problem = self.evaluator.problem;
        let mut rules: Vec<_> = problem.constraints.iter().map(|it| it.rule).collect();
        rules.sort_unstable();
        rules.dedup();
        let max_tests = CONFLICT_WORK / problem.unknowns.len().max(1);

        // A short search may miss a figure, and so blame too few rules. A full one then shows that,
        // and only in that case is every test a full search.
        let all_starts = self.max_starts();
        let few_starts = all_starts.div_ceil(FEASIBILITY_STARTS_DIVISOR);
        let mut blamed =
            infeasible_subset(&rules, max_tests, |it| self.can_satisfy(it, few_starts))?;
        if blamed.len() < rules.len() && self.can_satisfy(&blamed, all_starts)? {
            blamed = infeasible_subset(&rules, max_tests, |it| self.can_satisfy(it, all_starts))?;
        }
        Ok(SolveOutcome::Conflict(blamed))
    }

    /// Whether so many `starts` find a solution of just these `rules`, which must be sorted.
    fn can_satisfy(&mut self, rules: &[usize], starts: usize) -> SolverResult<bool> {
        let mut constraints = self.evaluator.problem.constraints.clone();
        constraints.retain(|constraint| rules.binary_search(&constraint.rule).is_ok());
        self.evaluator.constraints = constraints;

        for start in 0..starts {
            if let Some(mut solution) = self.solve_from_random_start(start)?
                && self.polish_and_verify(&mut solution)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn score(&mut self, unknowns: &[f64]) -> SolverResult<Score> {
        self.evaluator.evaluate(unknowns)?;
        Ok(LegibilityGoals::for_solution(&self.evaluator).1)
    }
}
