//! Tests a claim about a figure on other figures that obey the same rules.
//!
//! The figure that is drawn proves little, since it was chosen for its looks: its triangles are
//! acute, and its points well apart. So the others come from plain random starts, of any shape and
//! size. A true equation holds in each to rounding error, and a false one hardly ever does. A false
//! inequality often does, though, so further starts then hunt for a counterexample.
//!
//! A claim may have unknowns of its own, as `ABCD on Circle()` has. It holds in a figure if they
//! can be solved for while the figure stays still.

use polyvm_vm::{RunError, Vm};

use super::descent::FINAL_TOLERANCE;
use super::warm_start::Surroundings;
use super::{Search, SolveOutcome, solve};
use crate::geoscript::evaluator::{Evaluator, SolverResult};
use crate::geoscript::initial_guess::GuessSampler;
use crate::geoscript::problem::{Constraint, ConstraintKind, Problem, UnknownKind};
use crate::geoscript::score::Score;

/// The figures in which a claim must be seen to hold.
const FIGURES: usize = 8;

/// The further starts that hunt for a counterexample. One random triangle in four has an obtuse
/// angle at a given corner, so eight would all miss that once in ten times.
const HUNTING_STARTS: usize = 48;

/// The hunt starts with the drawn figure scaled by each of these, if the rules allow that. Random
/// starts are never so large or small as to refute `AB < 1000`.
const EXTREME_SCALES: [f64; 3] = [1e5, -1e5, 1e-5];

/// A claim holds if it is violated by less than this, relative to the figure's size. It is the
/// accuracy that the language promises for whatever follows from the rules.
const CLAIM_TOLERANCE: f64 = 1e-7;

/// A figure that is less legible than this, and than half the drawn one, is so nearly degenerate
/// that rounding errors could refute a true claim.
const MIN_LEGIBILITY: f64 = 0.04;

/// A claim with unknowns of its own, such as the circle in `ABCD on Circle()`, fails only once this
/// many searches have found no values for them. One search can miss a centre that lies far away.
const CLAIM_SEARCHES: usize = 16;

/// What became of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It holds in all of so many figures, and no counterexample was found.
    Holds(usize),
    FailsInDrawnFigure,
    FailsInAnotherFigure,
}

/// Independent solutions of a problem. They are found when first needed, and serve every claim.
pub struct Samples<'a> {
    problem: &'a Problem,
    /// The constraints that they obey.
    constraints: Vec<Constraint>,
    sampler: GuessSampler,
    /// The first is the drawn figure.
    figures: Vec<Vec<f64>>,
    starts: usize,
}

impl<'a> Samples<'a> {
    /// The samples of `problem`, of which `drawn` is a solution.
    pub fn new(problem: &'a Problem, seed: u32, drawn: &[f64]) -> Self {
        Self {
            problem,
            constraints: problem.constraints.clone(),
            // The same seed would lead to the drawn figure again.
            sampler: GuessSampler::new(!seed),
            figures: vec![drawn.to_vec()],
            starts: 0,
        }
    }

    /// Tests a problem that reads this one's unknowns. If it fails, the VM is left holding the
    /// counterexample.
    pub fn test(&mut self, claim: &Problem, vm: &mut Vm) -> Result<Verdict, RunError> {
        self.test_constraints(claim, &claim.constraints, vm)
    }

    /// Tests whether the problem's constraints from `first` on follow from those before them.
    pub fn test_last_constraints(mut self, first: usize, vm: &mut Vm) -> Result<Verdict, RunError> {
        let constraints = self.constraints.split_off(first);
        let claim = Problem {
            rows: self.problem.rows.clone(),
            stages: self.problem.stages.clone(),
            ..Problem::default()
        };
        self.test_constraints(&claim, &constraints, vm)
    }

    fn test_constraints(
        &mut self,
        claim: &Problem,
        constraints: &[Constraint],
        vm: &mut Vm,
    ) -> SolverResult<Verdict> {
        // A rule asks for a visible margin, but a claim is true by any that is no rounding error.
        let mut constraints = constraints.to_vec();
        for constraint in &mut constraints {
            if let ConstraintKind::AtLeast(margin) = &mut constraint.kind {
                *margin = margin.min(2.0 * CLAIM_TOLERANCE);
            }
        }

        let mut index = 0;
        while index < self.figures.len() || self.find_another(vm)? {
            let mut evaluator = Evaluator::new(self.problem, vm);
            evaluator.evaluate(&self.figures[index])?;
            let surroundings = Surroundings {
                size: evaluator.size(),
                ..Surroundings::new(evaluator.outline(), self.problem.scale)
            };

            let mut search = Search {
                evaluator: Evaluator::new(claim, vm),
                sampler: &mut self.sampler,
            };
            search.evaluator.constraints.clone_from(&constraints);
            let searches = if claim.unknowns.is_empty() {
                1
            } else {
                CLAIM_SEARCHES
            };
            let mut holds = false;
            for _ in 0..searches {
                holds = holds || search.solve_within(&[], &surroundings, CLAIM_TOLERANCE)?;
            }
            if !holds {
                return Ok(match index {
                    0 => Verdict::FailsInDrawnFigure,
                    _ => Verdict::FailsInAnotherFigure,
                });
            }
            index += 1;
        }
        Ok(Verdict::Holds(index.min(FIGURES)))
    }

    /// Adds a figure, unless there are enough or no more can be found.
    fn find_another(&mut self, vm: &mut Vm) -> SolverResult<bool> {
        if self.problem.is_large() && self.constraints.len() == self.problem.constraints.len() {
            return self.find_another_large(vm);
        }
        let mut search = Search {
            evaluator: Evaluator::new(self.problem, vm),
            sampler: &mut self.sampler,
        };
        search.evaluator.constraints.clone_from(&self.constraints);
        let drawn = search.score(&self.figures[0])?;
        let max_starts = if self.figures.len() < FIGURES {
            FIGURES * search.max_starts()
        } else {
            HUNTING_STARTS.min(search.max_starts())
        };

        while self.starts < max_starts {
            self.starts += 1;
            if let Some(mut unknowns) = search.solve_from_plain_start(self.starts)?
                && search.polish_and_verify(&mut unknowns)?
                && is_general(search.score(&unknowns)?, drawn)
            {
                self.figures.push(unknowns);
                if self.figures.len() == FIGURES {
                    self.starts = 0;
                    for factor in EXTREME_SCALES {
                        self.figures
                            .extend(search.scaled(&self.figures[0], factor)?);
                    }
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A large figure takes the whole search, and there is no hunt.
    fn find_another_large(&mut self, vm: &mut Vm) -> SolverResult<bool> {
        while self.figures.len() < FIGURES && self.starts < 2 * FIGURES {
            self.starts += 1;
            if let SolveOutcome::Found(unknowns) =
                solve(self.problem, vm, self.sampler.seed(), &[])?
            {
                self.figures.push(unknowns);
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Search<'_> {
    /// The figure scaled about the origin, if it is then still a solution.
    fn scaled(&mut self, unknowns: &[f64], factor: f64) -> SolverResult<Option<Vec<f64>>> {
        let scale = |(value, kind): (&f64, &UnknownKind)| match kind {
            UnknownKind::X | UnknownKind::Y => value * factor,
            UnknownKind::Radius => value * factor.abs(),
            UnknownKind::Real => *value,
        };
        let kinds = &self.evaluator.problem.unknowns;
        let scaled: Vec<_> = unknowns.iter().zip(kinds).map(scale).collect();
        self.evaluator.evaluate(&scaled)?;
        Ok(self
            .evaluator
            .is_feasible(FINAL_TOLERANCE)
            .then_some(scaled))
    }
}

/// Whether a figure is no more degenerate than the `drawn` one shows that it has to be.
fn is_general(score: Score, drawn: Score) -> bool {
    score.coincident_pairs <= drawn.coincident_pairs
        && score.legibility >= MIN_LEGIBILITY.min(drawn.legibility / 2.0)
}
