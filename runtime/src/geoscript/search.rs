//! The search for a figure: many starts, each solved and then spread out, and the most readable result kept.

use glam::DVec2;
use polyvm_vm::{RunError, Vm};

use super::comfort::{Comfort, Score};
use super::conflict;
use super::descent::{CLOSE_ENOUGH, Goal, descend};
use super::evaluator::{Evaluator, Solved};
use super::polish::polish;
use super::problem::{Problem, Unknown};
use super::start::Starts;

/// The largest error, against the figure's size, of a figure worth polishing, and of one that is accepted.
const ROUGH: f64 = 30.0 * CLOSE_ENOUGH;
const EXACT: f64 = 1e-11;

/// Starts to try before giving up, for a small figure. A large one gets fewer, as each takes longer.
const MAX_STARTS: f64 = 600.0;

/// A figure whose narrowest gap is this much of its wish needs no rival, and one below the second needs many.
/// Below the third, points are hard to tell apart.
const EASY: f64 = 0.8;
const CRAMPED: f64 = 0.2;
const ILLEGIBLE: f64 = 0.11;

pub enum Outcome {
    /// The unknowns, which the machine has been given too, and the residual.
    Found(Vec<f64>, f64),
    /// Rules for which no figure was found even by themselves, in order.
    Conflict(Vec<usize>),
}

/// Looks for a figure, near `last` if that has the first unknowns of an earlier one.
pub fn solve(problem: &Problem, vm: &mut Vm, seed: u32, last: &[f64]) -> Result<Outcome, RunError> {
    let mut search = Search {
        evaluator: Evaluator::new(problem, vm),
        starts: Starts::new(seed),
    };
    let mut found = if last.is_empty() {
        None
    } else {
        search.near(last)?
    };
    if found.is_none() {
        found = search.best()?;
    }
    match found {
        Some(unknowns) => search
            .evaluator
            .evaluate(&unknowns, false)
            .map(|()| Outcome::Found(unknowns, search.evaluator.residual())),
        None => conflict::narrow(problem.rules, |rules| search.is_possible(rules))
            .map(Outcome::Conflict),
    }
}

struct Search<'a> {
    evaluator: Evaluator<'a>,
    starts: Starts,
}

impl Search<'_> {
    fn max_starts(&self) -> usize {
        let effort = (self.evaluator.problem.unknowns.len() as f64 / 24.0).max(1.0);
        (MAX_STARTS / effort.powi(2)).max(3.0) as usize
    }

    fn best(&mut self) -> Solved<Option<Vec<f64>>> {
        let (mut best, mut figures) = (None::<(Score, Vec<f64>)>, 0);
        for attempt in 0..self.max_starts() {
            let Some(figure) = self.attempt(attempt)? else {
                continue;
            };
            let (score, mut figure) = self.spread(figure)?;
            figures += 1;
            if best.as_ref().is_none_or(|best| score > best.0) {
                self.set_upright(&mut figure, score)?;
                best = self.finish(figure)?.map(|figure| (score, figure)).or(best);
            }
            // Gaps may be closed on one branch of the solutions only, which takes a few figures to tell.
            let enough = match best.as_ref().map(|best| best.0) {
                Some(score) if score.ease >= EASY && !score.has_closed_gaps() => 1,
                Some(score) if score.ease >= CRAMPED => self.max_starts().div_ceil(75),
                Some(score) if score.ease >= ILLEGIBLE => self.max_starts().div_ceil(12),
                _ => self.max_starts().min(50),
            };
            if best.is_some() && figures >= enough {
                break;
            }
        }
        Ok(best.map(|best| best.1))
    }

    /// Keeps the old unknowns as they are to start with, so that the figure changes no more than it must.
    fn near(&mut self, last: &[f64]) -> Solved<Option<Vec<f64>>> {
        let kinds = &self.evaluator.problem.unknowns;
        self.evaluator.evaluate(last, false)?;
        if last.len() == kinds.len() && self.evaluator.is_figure(EXACT) {
            return Ok(Some(last.to_vec()));
        }
        let old: Vec<_> = (0..last.len())
            .filter(|&at| kinds[at] == Unknown::X)
            .map(|at| DVec2::from_slice(&last[at..]))
            .collect();
        let center = old.iter().sum::<DVec2>() / old.len().max(1) as f64;
        let reach = old
            .iter()
            .map(|point| 2.0 * point.distance(center))
            .reduce(f64::max)
            .filter(|&reach| reach > 0.0);
        let (length, mut best) = (
            reach.unwrap_or(self.evaluator.problem.scale),
            None::<(Score, Vec<f64>)>,
        );
        for _ in 0..if last.len() == kinds.len() { 1 } else { 8 } {
            let mut unknowns = last.to_vec();
            unknowns.extend(
                kinds[last.len()..]
                    .iter()
                    .map(|&kind| self.starts.value(kind, center, length)),
            );
            if self.obey(&mut unknowns, length)? {
                let (score, figure) = self.spread(unknowns)?;
                if score.ease >= CRAMPED && best.as_ref().is_none_or(|best| score > best.0) {
                    best = self.finish(figure)?.map(|figure| (score, figure)).or(best);
                }
            }
        }
        Ok(best.map(|best| best.1))
    }

    /// Whether a figure can be found for some of the rules.
    fn is_possible(&mut self, rules: &[usize]) -> Solved<bool> {
        let all = &self.evaluator.problem.constraints;
        self.evaluator.constraints = all
            .iter()
            .copied()
            .filter(|constraint| rules.binary_search(&constraint.rule).is_ok())
            .collect();
        for attempt in 0..self.max_starts().div_ceil(10) {
            if let Some(figure) = self.attempt(attempt)?
                && self.finish(figure)?.is_some()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// One start. Where it sticks, the unknowns of the broken rules are drawn again and the rest kept.
    fn attempt(&mut self, attempt: usize) -> Solved<Option<Vec<f64>>> {
        let problem = self.evaluator.problem;
        let length = problem.scale
            * 2f64.powf(self.starts.between(-1.0, 1.0) * (attempt as f64 / 20.0).min(4.0));
        let mut unknowns: Vec<_> = problem
            .unknowns
            .iter()
            .map(|&kind| self.starts.value(kind, DVec2::ZERO, length))
            .collect();
        if attempt % 4 != 3 {
            self.starts
                .arrange(&mut self.evaluator, &mut unknowns, length)?;
        }
        for _ in 0..(2 + unknowns.len() / 8).min(16) {
            // A little comfort from the first keeps the descent from taking the easy way of collapsing the figure.
            let comfort = Comfort::new(&self.evaluator, true, length / 2.0);
            let weight = if attempt % 3 == 2 { 0.01 } else { 0.08 };
            descend(
                &mut self.evaluator,
                &mut unknowns,
                Goal {
                    length,
                    wishes: Some((&comfort, weight)),
                    max_steps: 25,
                },
            )?;
            if self.obey(&mut unknowns, length)? {
                return Ok(Some(unknowns));
            }
            let culprits = self.culprits();
            if culprits.len() * 4 > unknowns.len() * 3
                || unknowns
                    .iter()
                    .any(|value| value.abs() > 1e3 * length || value.is_nan())
            {
                break;
            }
            culprits.into_iter().for_each(|at| {
                unknowns[at] = self.starts.value(problem.unknowns[at], DVec2::ZERO, length)
            });
        }
        Ok(None)
    }

    /// The unknowns of the worst broken rules, or of the later of two points that have merged.
    fn culprits(&self) -> Vec<usize> {
        let (evaluator, size) = (&self.evaluator, self.evaluator.size());
        let threshold = (evaluator.residual() / 2.0).max(ROUGH);
        let broken = evaluator
            .constraints
            .iter()
            .filter(|constraint| evaluator.error(constraint, size) >= threshold);
        let mut culprits: Vec<_> = broken
            .flat_map(|constraint| &evaluator.problem.rows[constraint.row].slopes)
            .map(|slope| slope.0)
            .collect();
        culprits.extend(
            evaluator
                .merged_points()
                .into_iter()
                .skip(1)
                .flat_map(|first| [first, first + 1]),
        );
        culprits.sort_unstable();
        culprits.dedup();
        culprits
    }

    /// Descends on the rules alone, and says whether they then hold.
    fn obey(&mut self, unknowns: &mut Vec<f64>, mut length: f64) -> Solved<bool> {
        // Margins go by the figure's size, which is not known until the figure nearly is.
        for _ in 0..2 {
            descend(
                &mut self.evaluator,
                unknowns,
                Goal {
                    length,
                    wishes: None,
                    max_steps: 120,
                },
            )?;
            if self.evaluator.is_figure(ROUGH) {
                return Ok(true);
            } else if !self.evaluator.is_figure(1e-2)
                || (self.evaluator.size() / length).ln().abs() < 0.3
            {
                break;
            }
            length = self.evaluator.size();
        }
        Ok(false)
    }

    /// Moves a figure towards comfort while that helps. The rules give a little, and are then made to hold again.
    fn spread(&mut self, mut figure: Vec<f64>) -> Solved<(Score, Vec<f64>)> {
        self.evaluator.evaluate(&figure, false)?;
        let ((mut comfort, mut score), mut length) =
            (Comfort::of_figure(&self.evaluator), self.length());
        for weight in [0.02, 0.004, 0.001] {
            let mut trial = figure.clone();
            for weight in [weight, weight / 8.0] {
                descend(
                    &mut self.evaluator,
                    &mut trial,
                    Goal {
                        length,
                        wishes: Some((&comfort, weight)),
                        max_steps: 20,
                    },
                )?;
            }
            if self.obey(&mut trial, length)? {
                let (next, next_score) = Comfort::of_figure(&self.evaluator);
                if next_score.is_no_worse_than(score) {
                    let has_stalled = next_score.ease < 1.1 * score.ease;
                    (figure, comfort, score, length) = (trial, next, next_score, self.length());
                    if has_stalled || score.ease >= EASY {
                        break;
                    }
                }
            }
        }
        Ok((score, figure))
    }

    /// A length for the solver's units, which a far-off constructed point does not distort.
    fn length(&self) -> f64 {
        self.evaluator
            .diameter(|spot| spot.free.is_some())
            .filter(|&free| free > 0.0)
            .unwrap_or(self.evaluator.problem.scale)
    }

    /// Centres the figure, with the longest side of its first triangle as a level base, as far as the rules allow.
    fn set_upright(&mut self, figure: &mut Vec<f64>, score: Score) -> Solved<()> {
        let kinds = &self.evaluator.problem.unknowns;
        let named = self
            .evaluator
            .problem
            .spots
            .iter()
            .filter(|spot| spot.is_named)
            .filter_map(|spot| spot.free);
        let corners: Vec<_> = named
            .take(3)
            .map(|(first, _)| DVec2::from_slice(&figure[first..]))
            .collect();
        let center = corners.iter().sum::<DVec2>() / corners.len().max(1) as f64;
        let sides = (0..corners.len()).map(|index| {
            (
                corners[index],
                corners[(index + 1) % corners.len()] - corners[index],
            )
        });
        let Some((start, base)) = sides
            .rev()
            .max_by(|a, b| (a.1.length() as f32).total_cmp(&(b.1.length() as f32)))
        else {
            return Ok(());
        };
        let level = base.normalize_or(DVec2::X)
            * if base.perp_dot(center - start) < -1e-6 * base.length_squared() {
                -1.0
            } else {
                1.0
            };

        for turn in [DVec2::new(level.x, -level.y), DVec2::X] {
            let mut moved = figure.clone();
            for first in (0..kinds.len()).filter(|&at| kinds[at] == Unknown::X) {
                turn.rotate(DVec2::from_slice(&figure[first..]) - center)
                    .write_to_slice(&mut moved[first..]);
            }
            self.evaluator.evaluate(&moved, false)?;
            if self.evaluator.is_figure(ROUGH)
                && Comfort::of_figure(&self.evaluator)
                    .1
                    .is_no_worse_than(score)
            {
                *figure = moved;
                break;
            }
        }
        Ok(())
    }

    /// Polishing can show that a rough figure was only on its way to collapsing.
    fn finish(&mut self, mut figure: Vec<f64>) -> Solved<Option<Vec<f64>>> {
        polish(&mut self.evaluator, &mut figure)?;
        Ok(self.evaluator.is_figure(EXACT).then_some(figure))
    }
}
