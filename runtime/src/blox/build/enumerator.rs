//! One thread's depth-first search. The parent module describes the algorithm.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::problem::{BuildProblem, Placement, RuleSide};
use super::{BuildSearch, NextPlacement, PartialSolution, UntriedSet};
use crate::blox::box_set::FrameCopy;

/// A report writes to memory that the threads share, so it is made only once in this many steps.
const STEPS_PER_REPORT: u32 = 1024;

/// The levels of free choice that every thread runs. More of them give smaller subtrees, which
/// balance the load better, but repeat more work.
const SHARED_LEVELS: usize = 5;

/// Whether solutions are only counted, or also stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SearchMode {
    Count,
    List,
}

/// What the threads of one search have in common.
pub(super) struct SharedSearch<'a> {
    pub search: &'a BuildSearch<'a>,
    /// The search ends once more than this many solutions are found.
    pub limit: u64,
    pub found: AtomicU64,
    /// The number of the first subtree that no thread has claimed.
    pub next_ticket: AtomicU64,
    /// The search is given up once it has taken more steps than this.
    pub max_steps: u64,
    /// The steps that have been reported.
    pub steps: AtomicU64,
}

impl<'a> SharedSearch<'a> {
    pub fn new(search: &'a BuildSearch<'a>, limit: u64) -> Self {
        Self {
            search,
            limit,
            found: AtomicU64::new(0),
            next_ticket: AtomicU64::new(0),
            max_steps: u64::MAX,
            steps: AtomicU64::new(0),
        }
    }
}

/// A `Join` between a frame that is placed and one that is not.
struct PendingJoin {
    /// The class of the frame that is not placed.
    class: usize,
    /// The rule, as that class lists it.
    rule: RuleSide,
    partner: Placement,
}

/// The state of one thread's search.
pub(super) struct Enumerator<'a, U> {
    shared: &'a SharedSearch<'a>,
    problem: &'a BuildProblem,
    untried: U,
    mode: SearchMode,
    partial: PartialSolution,
    /// The classes that some `Join` rule names. Each has one member.
    classes_with_joins: Vec<usize>,
    /// Where the latest member of each class was placed.
    positions: Vec<Placement>,
    /// How many frames are placed when the search reaches a subtree that only one thread enters.
    split_level: usize,
    /// How many subtrees this thread has reached at the split level, which is the next one's
    /// number.
    subtrees_seen: u64,
    /// The number of the next subtree that this thread will search.
    ticket: u64,
    /// Solutions that have yet to be added to the shared count.
    unreported: u64,
    /// The steps since the last report.
    steps: u32,
    listed: Vec<Vec<FrameCopy>>,
}

impl<'a, U: UntriedSet> Enumerator<'a, U> {
    /// Searches the subtrees that this thread claims. Returns their solutions if the mode is to
    /// list them.
    pub fn run(shared: &'a SharedSearch<'a>, untried: U, mode: SearchMode) -> Vec<Vec<FrameCopy>> {
        let problem = shared.search.problem;
        let Some(root) = problem.classes.get(problem.root) else {
            return Vec::new();
        };
        let classes_with_joins: Vec<_> = (0..problem.classes.len())
            .filter(|&class| !problem.classes[class].joins.is_empty())
            .collect();

        // Split below the placements that joins force, since those branch little, but where
        // possible above the last two frames, which are counted together.
        let split_level = (SHARED_LEVELS + classes_with_joins.len())
            .min(problem.frames.saturating_sub(2).max(2))
            .min(problem.frames)
            - 1;

        let mut enumerator = Self {
            shared,
            problem,
            untried,
            mode,
            partial: PartialSolution {
                placed: Vec::new(),
                left: problem.classes.iter().map(|class| class.members).collect(),
            },
            positions: vec![Placement::at_origin(0); problem.classes.len()],
            split_level,
            classes_with_joins,
            subtrees_seen: 0,
            ticket: shared.next_ticket.fetch_add(1, Relaxed),
            unreported: 0,
            steps: 0,
            listed: Vec::new(),
        };

        for orientation in root.orientations.clone() {
            let placement = Placement::at_origin(orientation);
            if enumerator.place(placement, U::Cursor::default()).is_break() {
                break;
            }
        }
        _ = enumerator.report();
        enumerator.listed
    }

    /// Publishes this thread's count, and breaks if the search should end.
    fn report(&mut self) -> ControlFlow<()> {
        let shared = self.shared;
        let fresh = std::mem::take(&mut self.unreported);
        shared.search.progress.advance(fresh);

        let total = shared.found.fetch_add(fresh, Relaxed) + fresh;
        let fresh_steps = std::mem::take(&mut self.steps).into();
        let steps = shared.steps.fetch_add(fresh_steps, Relaxed) + fresh_steps;
        let is_past_limit = total > shared.limit || steps > shared.max_steps;
        if is_past_limit || shared.search.control.check().is_err() {
            Break(())
        } else {
            Continue(())
        }
    }

    /// Counts one unit of work, and reports from time to time.
    fn step(&mut self) -> ControlFlow<()> {
        self.steps += 1;
        if self.steps == STEPS_PER_REPORT {
            self.report()
        } else {
            Continue(())
        }
    }

    /// Whether the subtree just reached is this thread's. If so, draws the next ticket.
    fn claim_subtree(&mut self) -> bool {
        let is_own = self.subtrees_seen == self.ticket;
        self.subtrees_seen += 1;
        if is_own {
            self.ticket = self.shared.next_ticket.fetch_add(1, Relaxed);
        }
        is_own
    }

    /// Places a frame, searches all that can follow it, and takes it away again.
    fn place(&mut self, placement: Placement, cursor: U::Cursor) -> ControlFlow<()> {
        if self.partial.placed.len() == self.split_level && !self.claim_subtree() {
            return Continue(());
        }

        let class = self.problem.class_of(placement);
        self.positions[class] = placement;
        self.partial.placed.push(placement);
        self.partial.left[class] -= 1;
        self.untried.add(&self.partial);

        self.descend(cursor)?;

        // A break ends the whole search, so only this path has to backtrack.
        self.untried.remove(&self.partial);
        self.partial.left[class] += 1;
        self.partial.placed.pop();
        Continue(())
    }

    /// Searches every way to complete the partial solution with the entries from `cursor` on.
    fn descend(&mut self, mut cursor: U::Cursor) -> ControlFlow<()> {
        let left = self.problem.frames - self.partial.placed.len();
        if left == 0 {
            return if self.are_joins_met() {
                self.record_solution()
            } else {
                Continue(())
            };
        }

        // A frame that must meet a placed one has few places to go, so placing it next prunes most.
        if let Some(join) = self.pending_join() {
            return self.place_joined(join, cursor);
        }

        // Most nodes are in the last two levels. They can be counted without a visit if they are
        // all this thread's, and no join is left to check.
        if left == 2
            && self.partial.placed.len() > self.split_level
            && self.are_joins_met()
            && let Some(count) = self.untried.count_last_two(&self.partial, cursor)
            && (count == 0 || self.mode == SearchMode::Count)
        {
            self.unreported += count;
            return Continue(());
        }

        loop {
            match self.untried.next(&self.partial, &mut cursor) {
                NextPlacement::Fits(placement) => {
                    self.step()?;
                    self.place(placement, cursor)?;
                }
                NextPlacement::Skipped => self.step()?,
                NextPlacement::Exhausted => return Continue(()),
            }
        }
    }

    fn record_solution(&mut self) -> ControlFlow<()> {
        self.unreported += 1;
        if self.mode == SearchMode::Count {
            return Continue(());
        }

        self.listed.push(self.problem.copies(&self.partial.placed));
        self.report()
    }

    /// Where the frame that a rule names is, if it has been placed.
    fn position(&self, class: usize) -> Option<Placement> {
        (self.partial.left[class] == 0).then(|| self.positions[class])
    }

    /// Whether every frame with a `Join` is placed, and every `Join` holds.
    fn are_joins_met(&self) -> bool {
        for &class in &self.classes_with_joins {
            let Some(own) = self.position(class) else {
                return false;
            };
            for rule in &self.problem.classes[class].joins {
                // `place_joined` has seen to the rules with two ports.
                let meets = |&other: &Placement| self.problem.meets(rule, own, other);
                if rule.partner.is_none() && !self.partial.placed.iter().any(meets) {
                    return false;
                }
            }
        }
        true
    }

    /// The first `Join` of which exactly one frame is placed.
    fn pending_join(&self) -> Option<PendingJoin> {
        for &class in &self.classes_with_joins {
            if self.partial.left[class] == 0 {
                continue;
            }
            for &rule in &self.problem.classes[class].joins {
                if let Some(partner) = rule.partner.and_then(|partner| self.position(partner)) {
                    return Some(PendingJoin {
                        class,
                        rule,
                        partner,
                    });
                }
            }
        }
        None
    }

    /// Searches each placement that satisfies `join`. The cursor stays where it is, because these
    /// are taken out of the queue's order.
    fn place_joined(&mut self, join: PendingJoin, cursor: U::Cursor) -> ControlFlow<()> {
        let PendingJoin {
            class,
            rule,
            partner,
        } = join;
        let problem = self.problem;
        // A frame that a rule names never turns, so it has one orientation.
        let orientation = problem.classes[class].orientations.start;
        let own = rule
            .port
            .within(problem.region(Placement::at_origin(orientation)));
        let target = rule.partner_port.within(problem.region(partner));

        for side in rule.partner_port.sides(rule.port) {
            for corner in target.corners_against(side, own.size()).blocks() {
                self.step()?;
                let placement = Placement {
                    orientation,
                    at: corner - own.low,
                };
                let holds = |rule: &RuleSide| {
                    let other = rule.partner.and_then(|partner| self.position(partner));
                    other.is_none_or(|other| problem.meets(rule, placement, other))
                };
                if self.untried.is_open(&self.partial, cursor, placement)
                    && problem.classes[class].joins.iter().all(holds)
                {
                    self.place(placement, cursor)?;
                }
            }
        }
        Continue(())
    }
}
