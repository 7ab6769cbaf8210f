//! One thread's walk through the search tree.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use glam::I64Vec3;

use super::puzzle::{Demand, Placement, Puzzle};
use super::{Partial, Search, Space};
use crate::blox::Structure;

/// Steps between looks at the stop flag and at what the other threads have found.
const STEPS_PER_REPORT: u32 = 1024;

/// Free choices above the level at which the threads divide the work.
const SHARED_LEVELS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    Count,
    List,
}

/// Every thread walks the top of the tree, and takes numbers from `claims` to know which subtrees are its own.
pub(super) struct Shared<'a> {
    pub search: &'a Search<'a>,
    /// The walk ends when more than this are found.
    pub limit: u64,
    pub found: AtomicU64,
    pub claims: AtomicU64,
}

pub(super) struct Walk<'a, S> {
    shared: &'a Shared<'a>,
    puzzle: &'a Puzzle,
    space: S,
    goal: Goal,
    partial: Partial,
    /// The classes that have `Join` rules, and where each class's last member was put.
    joined: Vec<usize>,
    positions: Vec<Placement>,
    split_level: usize,
    subtrees_seen: u64,
    claimed: u64,
    unreported: u64,
    steps: u32,
    listed: Vec<Structure>,
}

impl<'a, S: Space> Walk<'a, S> {
    pub fn run(shared: &'a Shared<'a>, space: S, goal: Goal) -> Vec<Structure> {
        let puzzle = shared.search.puzzle;
        let Some(root) = puzzle.classes.get(puzzle.root) else {
            return Vec::new();
        };
        let joined: Vec<_> = (0..puzzle.classes.len())
            .filter(|&class| !puzzle.classes[class].joins.is_empty())
            .collect();
        let mut walk = Self {
            shared,
            puzzle,
            space,
            goal,
            partial: Partial {
                placed: Vec::new(),
                left: puzzle.classes.iter().map(|class| class.members).collect(),
            },
            positions: vec![
                Placement {
                    kind: 0,
                    at: I64Vec3::ZERO
                };
                puzzle.classes.len()
            ],
            split_level: (SHARED_LEVELS + joined.len())
                .min(puzzle.frames.saturating_sub(2).max(2))
                .min(puzzle.frames)
                - 1,
            joined,
            subtrees_seen: 0,
            claimed: shared.claims.fetch_add(1, Relaxed),
            unreported: 0,
            steps: 0,
            listed: Vec::new(),
        };
        _ = root.kinds.clone().try_for_each(|kind| {
            walk.take(
                Placement {
                    kind,
                    at: I64Vec3::ZERO,
                },
                Default::default(),
            )
        });
        _ = walk.report();
        walk.listed
    }

    fn report(&mut self) -> ControlFlow<()> {
        let (
            Shared {
                search,
                limit,
                found,
                ..
            },
            fresh,
        ) = (self.shared, std::mem::take(&mut self.unreported));
        search.progress.advance(fresh);
        if found.fetch_add(fresh, Relaxed) + fresh > *limit || search.control.check().is_err() {
            Break(())
        } else {
            Continue(())
        }
    }

    fn step(&mut self) -> ControlFlow<()> {
        self.steps = (self.steps + 1) % STEPS_PER_REPORT;
        if self.steps == 0 {
            self.report()
        } else {
            Continue(())
        }
    }

    fn claim(&mut self) -> bool {
        let is_own = self.subtrees_seen == self.claimed;
        self.subtrees_seen += 1;
        if is_own {
            self.claimed = self.shared.claims.fetch_add(1, Relaxed);
        }
        is_own
    }

    /// Walks the subtree in which `placement` is next.
    fn take(&mut self, placement: Placement, cursor: S::Cursor) -> ControlFlow<()> {
        if self.partial.placed.len() == self.split_level && !self.claim() {
            return Continue(());
        }
        let class = self.puzzle.class_of(placement);
        self.positions[class] = placement;
        self.partial.placed.push(placement);
        self.partial.left[class] -= 1;
        self.space.add(&self.partial);
        self.descend(cursor)?;
        self.space.remove(&self.partial);
        self.partial.left[class] += 1;
        self.partial.placed.pop();
        Continue(())
    }

    fn descend(&mut self, mut cursor: S::Cursor) -> ControlFlow<()> {
        let left = self.puzzle.frames - self.partial.placed.len();
        if left == 0 {
            return if self.are_joins_met() {
                self.accept()
            } else {
                Continue(())
            };
        }
        if let Some((class, demand, partner)) = self.forced() {
            return self.force(class, demand, partner, cursor);
        }
        if left == 2 && self.partial.placed.len() > self.split_level && self.are_joins_met() {
            match self.space.count_last_two(&self.partial, cursor) {
                Some(count) if count == 0 || self.goal == Goal::Count => {
                    self.unreported += count;
                    return Continue(());
                }
                _ => {}
            }
        }
        while let Some(next) = self.space.next(&self.partial, &mut cursor) {
            self.step()?;
            next.map_or(Continue(()), |placement| self.take(placement, cursor))?;
        }
        Continue(())
    }

    fn accept(&mut self) -> ControlFlow<()> {
        self.unreported += 1;
        if self.goal == Goal::Count {
            return Continue(());
        }
        self.listed.push(Structure::new(
            self.partial
                .placed
                .iter()
                .map(|&placement| self.puzzle.brick(placement))
                .collect(),
        ));
        self.report()
    }

    /// Where the frame that a rule names is, if it has been placed.
    fn position(&self, class: usize) -> Option<Placement> {
        (self.partial.left[class] == 0).then(|| self.positions[class])
    }

    /// Whether every frame with a `Join` is placed and has what it asks. Two-port rules were met by [`Self::force`].
    fn are_joins_met(&self) -> bool {
        self.joined.iter().all(|&class| {
            let is_met = |own, demand: &Demand| {
                demand.partner.is_some()
                    || self
                        .partial
                        .placed
                        .iter()
                        .any(|&other| self.puzzle.meets(demand, own, other))
            };
            self.position(class).is_some_and(|own| {
                self.puzzle.classes[class]
                    .joins
                    .iter()
                    .all(|demand| is_met(own, demand))
            })
        })
    }

    /// A frame that must be joined to one that is placed. It has few places to go, so it goes next.
    fn forced(&self) -> Option<(usize, Demand, Placement)> {
        self.joined
            .iter()
            .filter(|&&class| self.partial.left[class] > 0)
            .find_map(|&class| {
                self.puzzle.classes[class]
                    .joins
                    .iter()
                    .find_map(|&demand| Some((class, demand, self.position(demand.partner?)?)))
            })
    }

    fn force(
        &mut self,
        class: usize,
        demand: Demand,
        partner: Placement,
        cursor: S::Cursor,
    ) -> ControlFlow<()> {
        let (puzzle, kind) = (self.puzzle, self.puzzle.classes[class].kinds.start);
        let own = demand.port.within(puzzle.region(Placement {
            kind,
            at: I64Vec3::ZERO,
        }));
        let target = demand.partner_port.within(puzzle.region(partner));
        for corner in demand
            .partner_port
            .sides(demand.port)
            .flat_map(|side| target.corners_against(side, own.size()).blocks())
        {
            self.step()?;
            let placement = Placement {
                kind,
                at: corner - own.low,
            };
            let holds = |demand: &Demand| {
                demand
                    .partner
                    .and_then(|partner| self.position(partner))
                    .is_none_or(|other| puzzle.meets(demand, placement, other))
            };
            if self.space.is_open(&self.partial, cursor, placement)
                && puzzle.classes[class].joins.iter().all(holds)
            {
                self.take(placement, cursor)?;
            }
        }
        Continue(())
    }
}
