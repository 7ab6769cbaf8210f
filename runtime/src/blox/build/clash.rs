//! Explains a `Build` that has no solutions, by a *minimal unsatisfiable subset* of its rules.
//!
//! The technique is deletion: drop some rules, and leave them out if the rest still have no
//! solution. It drops halves first, then quarters, and at last single rules, so a clash of two
//! among thousands takes a few dozen searches.
//!
//! Dropping a rule frees frames, and to prove that free frames have no solution can take for ever.
//! So each group of frames that `Join` rules hold together is first searched alone: if it cannot be
//! built, neither can the whole. Take a chain of twenty frames whose last two both claim one face.
//! Cut anywhere, its second part fails at once, wherever the first might go.
//!
//! Every search has a budget of steps. One that runs out keeps its rules, so the answer is always a
//! true clash, though perhaps not a minimal one.

use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashMap;
use polyvm_vm::{Control, Fault};

use super::enumerator::{SearchMode, SharedSearch};
use super::{BuildProblem, BuildSearch};
use crate::Progress;
use crate::blox::objects::{Frame, Rule};

/// The work that one search may do, which takes some tens of milliseconds. A step tests a placement
/// against the other frames, so it counts once for each frame.
const WORK_PER_SEARCH: u64 = 4_000_000;

/// The work for all the searches, which keeps the explanation to about a second.
const TOTAL_WORK: u64 = 32 * WORK_PER_SEARCH;

/// What it costs to set up a search, for each frame and rule, in the same unit.
const SETUP_WORK: u64 = 32;

/// Some rules that cannot all hold.
#[derive(Debug, PartialEq)]
pub(in crate::blox) struct Clash {
    /// Their positions in the set of rules, in ascending order.
    pub rules: Vec<usize>,
    /// Whether it has been shown that the others can hold without any one of them.
    pub is_minimal: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Solvable,
    Unsolvable,
    /// The search ran out of steps.
    Unknown,
}

/// Tests subsets of the rules of one `Build`, within a budget.
struct SubsetTester<'a> {
    frames: &'a [&'a Frame],
    turn: bool,
    control: &'a Control,
    work_left: u64,
}

/// Narrows `rules`, which must have no solution, down to a few that have none either.
pub(in crate::blox) fn find_clash(
    frames: &[&Frame],
    rules: &[&Rule],
    turn: bool,
    control: &Control,
) -> Result<Clash, Fault> {
    let mut tester = SubsetTester {
        frames,
        turn,
        control,
        work_left: TOTAL_WORK,
    };
    let mut kept = Vec::from_iter(0..rules.len());
    let mut is_minimal = true;
    let mut stride = kept.len();
    while stride > 1 {
        stride = stride.min(kept.len()).div_ceil(2);
        is_minimal = true;
        let mut start = 0;
        while start < kept.len() && tester.work_left > 0 {
            let end = (start + stride).min(kept.len());
            let rest = kept[..start].iter().chain(&kept[end..]);
            let verdict = tester.test(&Vec::from_iter(rest.map(|&index| rules[index])))?;
            if verdict == Verdict::Unsolvable {
                kept.drain(start..end);
            } else {
                is_minimal &= verdict == Verdict::Solvable;
                start = end;
            }
        }
        is_minimal &= start == kept.len();
    }
    Ok(Clash {
        rules: kept,
        is_minimal,
    })
}

impl SubsetTester<'_> {
    fn test(&mut self, rules: &[&Rule]) -> Result<Verdict, Fault> {
        for (frames, rules) in joined_groups(self.frames, rules) {
            if self.search(&frames, &rules)? == Verdict::Unsolvable {
                return Ok(Verdict::Unsolvable);
            }
        }
        self.search(self.frames, rules)
    }

    /// Looks for one solution, on one thread, so that the verdict is the same on every run.
    fn search(&mut self, frames: &[&Frame], rules: &[&Rule]) -> Result<Verdict, Fault> {
        if rules.is_empty() {
            return Ok(Verdict::Solvable);
        }
        let search = BuildSearch {
            problem: &BuildProblem::new(frames, rules, self.turn)?,
            control: self.control,
            progress: &Progress::default(),
        };
        let work_per_step = frames.len() as u64;
        let mut shared = SharedSearch::new(&search, 0);
        shared.max_steps = self.work_left.min(WORK_PER_SEARCH) / work_per_step;
        // A grid would cost more to make than most of these searches take.
        let solutions = search.enumerate(&shared, None, SearchMode::List);
        self.control.check()?;

        let steps = shared.steps.load(Relaxed);
        let work = steps * work_per_step + SETUP_WORK * (frames.len() + rules.len()) as u64;
        self.work_left = self.work_left.saturating_sub(work);
        Ok(if !solutions.is_empty() {
            Verdict::Solvable
        } else if steps > shared.max_steps {
            Verdict::Unknown
        } else {
            Verdict::Unsolvable
        })
    }
}

/// Each group of frames that `Join` rules connect, with the rules that need no frame outside it.
fn joined_groups<'a>(
    frames: &[&'a Frame],
    rules: &[&'a Rule],
) -> Vec<(Vec<&'a Frame>, Vec<&'a Rule>)> {
    let mut partners = HashMap::<u64, Vec<u64>>::new();
    for rule in rules.iter().filter(|rule| rule.is_join) {
        if let Some((second, _)) = rule.second {
            partners.entry(rule.first.0).or_default().push(second);
            partners.entry(second).or_default().push(rule.first.0);
        }
    }

    // A flood fill starts from each joined frame that no earlier one has reached.
    let mut groups: Vec<(Vec<_>, Vec<_>)> = Vec::new();
    let mut group_of = HashMap::new();
    for &frame in frames {
        if partners.contains_key(&frame.identity) {
            let mut pending = vec![frame.identity];
            while let Some(identity) = pending.pop() {
                group_of.insert(identity, groups.len());
                pending.extend(partners.remove(&identity).into_iter().flatten());
            }
            groups.push(Default::default());
        }
        if let Some(&group) = group_of.get(&frame.identity) {
            groups[group].0.push(frame);
        }
    }

    for &rule in rules {
        let Some(&group) = group_of.get(&rule.first.0) else {
            continue;
        };
        let is_within = match rule.second {
            Some((second, _)) => group_of.get(&second) == Some(&group),
            // A frame from outside may be the one that meets the port.
            None => !rule.is_join,
        };
        if is_within {
            groups[group].1.push(rule);
        }
    }
    groups
}
