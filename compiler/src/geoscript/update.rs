//! Brings the figure up to date with one more input, at a cost that follows what that changes.
//!
//! A file, or any input that constrains a small figure, is solved as a whole, so that the result is
//! as legible as can be. Otherwise ever wider scopes are tried until one has a solution: the new
//! unknowns alone, then also the latest point that the new rules mention, and then everything.
//!
//! After a thousand points, `let P = Point()` solves for two unknowns. `x(P) = 3` first has none to
//! solve for, which fails, and then moves P and whatever is built on it. The query `AB` has nothing
//! to solve, and only computes a distance from the coordinates in the store.

use polyvm_runtime::geoscript::{self, Samples, Surroundings, UnknownKind, Verdict};
use polyvm_vm::Vm;

use super::answers::{holds_text, test_check};
use super::compiled::CompiledFigure;
use super::elaborate::Addition;
use super::lower::{lower_piece, lower_whole};
use super::store::Store;
use crate::codegen::Builder;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::Parsed;

/// A figure is small up to these sizes, at which solving it again takes some tens of milliseconds.
const MAX_SMALL_UNKNOWNS: usize = 48;
const MAX_SMALL_CONDITIONS: usize = 120;
const MAX_SMALL_POINTS: usize = 60;
const MAX_SMALL_ITEMS: usize = 1000;

/// A figure that violates a new rule by less than this, relative to its size, already obeyed it.
const OBEYED: f64 = 1e-7;

const MOVED: &str = "this moved the figure";

/// What is solved for.
#[derive(Clone, PartialEq)]
pub(super) enum Scope {
    /// These unknowns, in order. The rest of the figure stays still.
    Piece(Vec<usize>),
    Whole,
}

/// How a solution came about.
pub(super) struct Solution {
    /// The largest violation of the rules that were in scope.
    pub residual: f64,
    /// What the input's rules did to the figure, if it added no unknown.
    pub effect: Option<String>,
    /// Whether each check holds, and the words for that. Only a whole figure tests them.
    pub verdicts: Option<Vec<(bool, String)>>,
}

pub(super) fn is_small(store: &Store) -> bool {
    let sketch = &store.sketch;
    sketch.unknowns.len() <= MAX_SMALL_UNKNOWNS
        && sketch.conditions.len() <= MAX_SMALL_CONDITIONS
        && store.variables.point_count() <= MAX_SMALL_POINTS
        && sketch.drawn.len() + store.variables.len() <= MAX_SMALL_ITEMS
}

/// The scopes to try for an input, in order. The last is the whole figure.
pub(super) fn scopes(store: &Store, addition: &Addition) -> Vec<Scope> {
    let sketch = &store.sketch;
    let Addition { start, end, .. } = addition;
    let new_unknowns: Vec<_> = (start.sketch.unknowns..sketch.unknowns.len()).collect();
    let new_conditions = &sketch.conditions[start.sketch.conditions..];
    let constrains = end.sketch.unknowns > start.sketch.unknowns
        || end.sketch.conditions > start.sketch.conditions;
    if end.checks > start.checks
        || new_unknowns.len() > MAX_SMALL_UNKNOWNS
        || (constrains && is_small(store))
    {
        return vec![Scope::Whole];
    }

    let mut scopes = vec![Scope::Piece(new_unknowns.clone())];
    let mentioned = new_conditions
        .iter()
        .map(|it| store.graph.real(it.value).last_unknown());
    if let Some(last) = mentioned
        .flatten()
        .filter(|&last| last < start.sketch.unknowns)
        .max()
    {
        let first = last - usize::from(sketch.unknowns[last] == UnknownKind::Y);
        let latest = (first..).take(sketch.unknowns[first].width());
        scopes.push(Scope::Piece(latest.chain(new_unknowns).collect()));
    }
    scopes.push(Scope::Whole);
    scopes
}

/// One input on its way into the figure.
pub(super) struct Update<'a> {
    pub store: &'a mut Store,
    pub addition: &'a Addition,
    pub seed: u32,
    /// How many of the unknowns have values to start from.
    pub known_unknowns: usize,
    /// The values that `#@start` lines give the unknowns after those.
    pub saved: &'a [f64],
}

impl Scope {
    pub fn lower(
        &self,
        builder: &mut Builder,
        store: &Store,
        addition: &Addition,
    ) -> Parsed<CompiledFigure> {
        match self {
            Self::Piece(movable) => lower_piece(builder, store, addition, movable),
            Self::Whole => lower_whole(builder, store, addition),
        }
    }
}

impl Update<'_> {
    /// Solves for a scope that has been `compiled`, and stores the figure. Only a piece can come
    /// back without a solution; for the whole figure that is an error.
    pub fn solve(
        &mut self,
        scope: &Scope,
        compiled: &CompiledFigure,
        vm: &mut Vm,
    ) -> Result<Option<Solution>, Diagnostic> {
        match scope {
            Scope::Piece(movable) => self.solve_piece(movable, compiled, vm),
            Scope::Whole => self.solve_whole(compiled, vm).map(Some),
        }
    }

    /// Whether the input has rules, and they are about a figure that was all there before.
    fn has_effect_to_report(&self) -> bool {
        let unknown_count = self.store.sketch.unknowns.len();
        self.addition.has_rules && unknown_count > 0 && unknown_count == self.known_unknowns
    }

    fn solve_piece(
        &mut self,
        movable: &[usize],
        compiled: &CompiledFigure,
        vm: &mut Vm,
    ) -> Result<Option<Solution>, Diagnostic> {
        let problem = &compiled.problem;
        let mut residual = 0.0;
        if !problem.stages.is_empty() || !movable.is_empty() {
            let old = movable
                .iter()
                .copied()
                .filter(|&index| index < self.known_unknowns);
            let previous = self.store.unknown_values(old);
            // The same seed would put every new point in the same place.
            let seed = self.seed.wrapping_add(self.store.graph.len() as u32);
            let surroundings = self.surroundings(movable);
            match geoscript::solve_within(problem, vm, seed, &previous, &surroundings)? {
                Some(violation) => residual = violation,
                None => return Ok(None),
            }
        }
        compiled.store_results(vm, self.store)?;

        let effect = if !movable.is_empty() {
            MOVED
        } else if self.addition.end.sketch.conditions == self.addition.start.sketch.conditions {
            "this already followed from the earlier rules"
        } else {
            "the figure already obeyed this"
        };
        Ok(Some(Solution {
            residual,
            effect: self.has_effect_to_report().then(|| effect.to_owned()),
            verdicts: None,
        }))
    }

    /// The free points that stay still, except any that the input joins to another.
    fn surroundings(&self, movable: &[usize]) -> Surroundings {
        let store = &*self.store;
        let start = self.addition.start.sketch;
        let joined = store.sketch.joined[start.joined..].as_flattened();
        let moving = movable.first().map(|&index| store.graph.unknown(index).id);
        let still = store.sketch.free_points[..start.free_points]
            .iter()
            .filter(|point| Some(point[0]) != moving && !joined.contains(point));
        Surroundings::new(
            still.map(|&point| store.position(point)).collect(),
            store.sketch.scale(),
        )
    }

    fn solve_whole(
        &mut self,
        compiled: &CompiledFigure,
        vm: &mut Vm,
    ) -> Result<Solution, Diagnostic> {
        let problem = &compiled.problem;
        let mut previous = self.store.unknown_values(0..self.known_unknowns);
        let mut effect = None;
        if self.has_effect_to_report() {
            effect = Some(self.effect_on(&previous, compiled, vm)?);
        }
        previous.extend(self.saved);
        let unknowns = compiled.solve(vm, self.seed, &previous)?;

        let mut samples = Samples::new(problem, self.seed, &unknowns);
        let mut verdicts = Vec::new();
        for (check, claims) in self.store.checks.iter().zip(&compiled.checks) {
            verdicts.push(test_check(
                check,
                claims,
                compiled,
                self.store,
                &mut samples,
                vm,
            )?);
        }

        let residual = geoscript::max_violation(problem, vm, &unknowns)?;
        compiled.store_results(vm, self.store)?;
        Ok(Solution {
            residual,
            effect,
            verdicts: Some(verdicts),
        })
    }

    /// Says whether the new rules follow from the old ones, of which `previous` is a solution.
    fn effect_on(
        &self,
        previous: &[f64],
        compiled: &CompiledFigure,
        vm: &mut Vm,
    ) -> Result<String, Diagnostic> {
        if geoscript::max_violation(&compiled.problem, vm, previous)? > OBEYED {
            return Ok(MOVED.to_owned());
        }
        let samples = Samples::new(&compiled.problem, self.seed, previous);
        let first_new = self.addition.start.sketch.conditions;
        Ok(match samples.test_last_constraints(first_new, vm)? {
            Verdict::Holds(count) => {
                format!(
                    "this already followed from the earlier rules: it {}",
                    holds_text(count)
                )
            }
            _ => "the figure already obeyed this, but others that the earlier rules allow do not"
                .to_owned(),
        })
    }
}
