//! The queue for small frames: a flat array with a word for every placement there could be.

use glam::I64Vec3;

use super::puzzle::{Placement, Puzzle};
use super::{Partial, Space};
use crate::blox::contact::Region;

/// The most words in the grid, and the most entries in the tables.
const MAX_WORDS: i64 = 1 << 22;
const MAX_KINDS: usize = 64;
const MAX_FRAMES: usize = 200;

/// A word is 0 until its placement joins the queue, and then its position from 1. Each clash with a frame adds this.
const BLOCKED: u32 = 1 << 24;

/// Distances in the grid from one placement to others.
#[derive(Clone, Default)]
struct Around {
    touching: Vec<i32>,
    clashing: Vec<i32>,
}

/// How placements are numbered, and what lies around each. The low bits of a number are its kind.
pub(super) struct Neighbours {
    corners: Region,
    kind_bits: u32,
    /// By kind, and then by the class of the neighbours.
    around: Vec<Vec<Around>>,
}

impl Neighbours {
    /// None if the puzzle is too large for a grid.
    pub fn of(puzzle: &Puzzle) -> Option<Self> {
        if puzzle.kinds.len() > MAX_KINDS || !(3..=MAX_FRAMES).contains(&puzzle.frames) {
            return None;
        }
        let longest = |kinds: &[super::puzzle::Kind]| {
            kinds
                .iter()
                .fold(I64Vec3::ZERO, |most, kind| most.max(kind.size))
        };
        let reach: I64Vec3 = puzzle
            .classes
            .iter()
            .map(|class| longest(&puzzle.kinds[class.kinds.clone()]) * i64::from(class.members))
            .sum();
        let (corners, kind_bits) = (
            Region {
                low: -reach,
                high: reach + 1,
            },
            puzzle.kinds.len().next_power_of_two().ilog2(),
        );
        let nearby = |kind: usize, other: usize| {
            puzzle
                .region(Placement {
                    kind,
                    at: I64Vec3::ZERO,
                })
                .corners_within(puzzle.kinds[other].size)
                .grown()
        };
        let kinds = 0..puzzle.kinds.len();
        let entries = || {
            kinds
                .clone()
                .flat_map(|kind| kinds.clone().map(move |other| nearby(kind, other).volume()))
                .sum::<i64>()
        };
        if corners.volume() > MAX_WORDS >> kind_bits || entries() > MAX_WORDS {
            return None;
        }

        let mut neighbours = Self {
            corners,
            kind_bits,
            around: vec![vec![Around::default(); puzzle.classes.len()]; kinds.len()],
        };
        for own in kinds.clone().map(|kind| Placement {
            kind,
            at: I64Vec3::ZERO,
        }) {
            for other in kinds.clone().flat_map(|kind| {
                nearby(own.kind, kind)
                    .blocks()
                    .map(move |at| Placement { kind, at })
            }) {
                let distance = neighbours.number(other) as i32 - neighbours.number(own) as i32;
                let Around { touching, clashing } =
                    &mut neighbours.around[own.kind][puzzle.class_of(other)];
                // A placement that is taken is behind the cursor, so it need not be blocked too.
                if distance != 0 && puzzle.clash(own, other) {
                    clashing.push(distance);
                } else if puzzle
                    .region(own)
                    .side_touching(puzzle.region(other))
                    .is_some()
                {
                    touching.push(distance);
                }
            }
        }
        Some(neighbours)
    }

    fn number(&self, Placement { kind, at }: Placement) -> u32 {
        let (offset, size) = (at - self.corners.low, self.corners.size());
        (((offset.z * size.y + offset.y) * size.x + offset.x) as u32) << self.kind_bits
            | kind as u32
    }

    fn kind(&self, number: u32) -> usize {
        (number & ((1 << self.kind_bits) - 1)) as usize
    }

    fn placement(&self, number: u32) -> Placement {
        let (cell, size) = (number >> self.kind_bits, self.corners.size().as_uvec3());
        let offset = glam::UVec3::new(
            cell % size.x,
            cell / size.x % size.y,
            cell / (size.x * size.y),
        );
        Placement {
            kind: self.kind(number),
            at: self.corners.low + offset.as_i64vec3(),
        }
    }

    /// What lies around the last frame of `partial`, for each class with members left.
    fn around_last<'a>(&'a self, partial: &'a Partial) -> (u32, impl Iterator<Item = &'a Around>) {
        let last = partial.placed[partial.placed.len() - 1];
        (
            self.number(last),
            self.around[last.kind]
                .iter()
                .zip(&partial.left)
                .filter(|(_, left)| **left > 0)
                .map(|(around, _)| around),
        )
    }
}

pub(super) struct Grid<'a> {
    puzzle: &'a Puzzle,
    neighbours: &'a Neighbours,
    words: Vec<u32>,
    queue: Vec<u32>,
    /// The length of the queue before each frame was added.
    lengths: Vec<usize>,
}

fn at(number: u32, distance: i32) -> usize {
    number.wrapping_add_signed(distance) as usize
}

impl<'a> Grid<'a> {
    pub fn new(puzzle: &'a Puzzle, neighbours: &'a Neighbours) -> Self {
        let mut words = vec![0; (neighbours.corners.volume() as usize) << neighbours.kind_bits];
        let root = &puzzle.classes[puzzle.root];
        for kind in root.kinds.clone().filter(|_| root.members > 1) {
            let origin = neighbours.number(Placement {
                kind,
                at: I64Vec3::ZERO,
            }) as usize;
            words[kind..=origin]
                .iter_mut()
                .step_by(1 << neighbours.kind_bits)
                .for_each(|word| *word = BLOCKED);
        }
        Self {
            puzzle,
            neighbours,
            words,
            queue: Vec::new(),
            lengths: Vec::new(),
        }
    }

    /// The class of a placement in the queue, if it still fits.
    fn usable(&self, partial: &Partial, number: u32) -> Option<usize> {
        let class = self.puzzle.kinds[self.neighbours.kind(number)].class;
        (self.words[number as usize] < BLOCKED && partial.left[class] > 0).then_some(class)
    }
}

impl Space for Grid<'_> {
    type Cursor = usize;

    fn add(&mut self, partial: &Partial) {
        self.lengths.push(self.queue.len());
        let (number, around) = self.neighbours.around_last(partial);
        for Around { touching, clashing } in around {
            clashing
                .iter()
                .for_each(|&distance| self.words[at(number, distance)] += BLOCKED);
            for index in touching.iter().map(|&distance| at(number, distance)) {
                if self.words[index] == 0 {
                    self.queue.push(index as u32);
                    self.words[index] = self.queue.len() as u32;
                }
            }
        }
    }

    fn remove(&mut self, partial: &Partial) {
        let (number, around) = self.neighbours.around_last(partial);
        around
            .flat_map(|around| &around.clashing)
            .for_each(|&distance| self.words[at(number, distance)] -= BLOCKED);
        let length = self.lengths.pop().unwrap_or(0);
        self.queue
            .drain(length..)
            .for_each(|number| self.words[number as usize] = 0);
    }

    fn next(&self, partial: &Partial, cursor: &mut usize) -> Option<Option<Placement>> {
        let number = *self.queue.get(*cursor)?;
        *cursor += 1;
        Some(
            self.usable(partial, number)
                .map(|_| self.neighbours.placement(number)),
        )
    }

    fn is_open(&self, _: &Partial, cursor: usize, placement: Placement) -> bool {
        (cursor as u32 + 1..BLOCKED)
            .contains(&self.words[self.neighbours.number(placement) as usize])
    }

    /// After each choice of the first, the second is any later entry that it does not block, or one that it would add.
    fn count_last_two(&self, partial: &Partial, cursor: usize) -> Option<u64> {
        let classes = [
            partial.left.iter().position(|&left| left > 0)?,
            partial.left.iter().rposition(|&left| left > 0)?,
        ];
        // How many later entries there are of each of the two classes.
        let (mut later, mut total) = ([0, 0], 0);
        for (position, &number) in (cursor as u32 + 1..self.queue.len() as u32 + 1)
            .zip(&self.queue[cursor..])
            .rev()
        {
            let Some(class) = self.usable(partial, number) else {
                continue;
            };
            let other = usize::from(class == classes[0]);
            let Around { touching, clashing } =
                &self.neighbours.around[self.neighbours.kind(number)][classes[other]];
            let word = |&distance: &i32| self.words[at(number, distance)];
            let added = touching.iter().map(word).filter(|&word| word == 0).count();
            let blocked = clashing
                .iter()
                .map(word)
                .filter(|word| (position + 1..BLOCKED).contains(word))
                .count();
            total += (later[other] + added - blocked) as u64;
            later = [0, 1].map(|which| later[which] + usize::from(class == classes[which]));
        }
        Some(total)
    }
}
