//! The untried set for small frames: a flat array with a word for every possible placement.
//!
//! Placements are numbered so that a neighbour is always at the same offset, wherever the frame is.
//! Placing a frame then needs no geometry, only a pass over two lists of offsets.
//!
//! The low bits of a word are the placement's position in the queue, counted from 1, or 0 if it is
//! not there. The high bits count the placed frames that it conflicts with. So `3` is the third
//! entry, and `2 * BLOCKED + 3` is the same entry while two frames are in its way.

use glam::{I64Vec3, UVec3};

use super::problem::{BuildProblem, Placement};
use super::{NextPlacement, PartialSolution, UntriedSet};
use crate::blox::contact::BlockRegion;

/// The most words in the grid, and the most entries in the tables. Each thread has its own grid,
/// which this keeps to 16 MiB.
const MAX_WORDS: i64 = 1 << 22;

/// There is a table for each pair of orientations, so their cost grows with the square of this.
const MAX_ORIENTATIONS: usize = 64;

/// A word counts conflicts in 8 bits, and each frame can add one, so this must stay below 255.
const MAX_FRAMES: usize = 200;

/// With fewer frames, making the tables is as much work as the search itself.
const MIN_FRAMES: usize = 3;

/// What each conflict adds to a word. It is above any position in the queue.
const BLOCKED: u32 = 1 << 24;

/// What to add to the number of a placement to get those of its neighbours in one class.
#[derive(Clone, Default)]
struct NeighbourOffsets {
    /// The placements that share a face with the frame, and may be added next to it.
    touching: Vec<i32>,
    /// The placements that overlap the frame, or would break a `Detach` rule with it.
    conflicting: Vec<i32>,
}

/// How placements are numbered, and the offsets of their neighbours. The threads share it.
pub(super) struct NeighbourTables {
    /// Every position that a frame's minimum corner can have.
    corners: BlockRegion,
    orientation_bits: u32,
    /// Indexed by the orientation of a frame, and then by the class of its neighbours.
    offsets: Vec<Vec<NeighbourOffsets>>,
}

/// The corners at which a frame in orientation `other` overlaps or adjoins a frame in orientation
/// `own` that is at the origin.
fn nearby_corners(problem: &BuildProblem, own: usize, other: usize) -> BlockRegion {
    let frame = problem.region(Placement::at_origin(own));
    frame
        .corners_within(problem.orientations[other].size)
        .grown()
}

impl NeighbourTables {
    /// Makes the tables, unless the problem is too large or too small for a grid.
    pub fn of(problem: &BuildProblem) -> Option<Self> {
        let count = problem.orientations.len();
        if count > MAX_ORIENTATIONS || !(MIN_FRAMES..=MAX_FRAMES).contains(&problem.frames) {
            return None;
        }

        // No frame is further from the root than all the frames laid end to end.
        let mut reach = I64Vec3::ZERO;
        for class in &problem.classes {
            let mut longest = I64Vec3::ZERO;
            for orientation in &problem.orientations[class.orientations.clone()] {
                longest = longest.max(orientation.size);
            }
            reach += longest * i64::from(class.members);
        }
        let corners = BlockRegion {
            low: -reach,
            high: reach + 1,
        };
        let orientation_bits = count.next_power_of_two().ilog2();
        if corners.volume() > MAX_WORDS >> orientation_bits {
            return None;
        }

        let mut entries = 0;
        for own in 0..count {
            for other in 0..count {
                entries += nearby_corners(problem, own, other).volume();
            }
        }
        if entries > MAX_WORDS {
            return None;
        }

        let mut tables = Self {
            corners,
            orientation_bits,
            offsets: vec![vec![NeighbourOffsets::default(); problem.classes.len()]; count],
        };
        for own in 0..count {
            for other in 0..count {
                tables.add_offsets(problem, own, other);
            }
        }
        Some(tables)
    }

    /// Records where a frame in `other_orientation` touches, or conflicts with, one in
    /// `orientation`.
    fn add_offsets(
        &mut self,
        problem: &BuildProblem,
        orientation: usize,
        other_orientation: usize,
    ) {
        let own = Placement::at_origin(orientation);
        for at in nearby_corners(problem, orientation, other_orientation).blocks() {
            let other = Placement {
                orientation: other_orientation,
                at,
            };
            let offset = self.number(other) as i32 - self.number(own) as i32;
            let offsets = &mut self.offsets[orientation][problem.class_of(other)];
            let contact = problem.region(own).side_touching(problem.region(other));

            // A placement that is taken is behind the cursor, so it need not block itself.
            if offset != 0 && problem.conflicts(own, other) {
                offsets.conflicting.push(offset);
            } else if contact.is_some() {
                offsets.touching.push(offset);
            }
        }
    }

    /// The index of a placement's word: its position, with its orientation in the low bits.
    fn number(&self, Placement { orientation, at }: Placement) -> u32 {
        (self.corners.index_of(at) as u32) << self.orientation_bits | orientation as u32
    }

    fn orientation(&self, number: u32) -> usize {
        (number & ((1 << self.orientation_bits) - 1)) as usize
    }

    /// The inverse of [`Self::number`].
    fn placement(&self, number: u32) -> Placement {
        let cell = number >> self.orientation_bits;
        let size = self.corners.size().as_uvec3();
        let offset = UVec3::new(
            cell % size.x,
            cell / size.x % size.y,
            cell / (size.x * size.y),
        );
        Placement {
            orientation: self.orientation(number),
            at: self.corners.low + offset.as_i64vec3(),
        }
    }

    /// The number of the frame that was placed last, and its offsets for each class with members
    /// left.
    fn offsets_of_last<'a>(
        &'a self,
        partial: &'a PartialSolution,
    ) -> (u32, impl Iterator<Item = &'a NeighbourOffsets>) {
        let last = partial.placed[partial.placed.len() - 1];
        let by_class = self.offsets[last.orientation].iter().zip(&partial.left);
        let offsets = by_class
            .filter(|(_, left)| **left > 0)
            .map(|(offsets, _)| offsets);
        (self.number(last), offsets)
    }
}

/// One thread's queue and grid.
pub(super) struct GridUntriedSet<'a> {
    problem: &'a BuildProblem,
    neighbours: &'a NeighbourTables,
    /// Indexed by the number of a placement.
    words: Vec<u32>,
    /// The numbers of the placements, in the order in which they were appended.
    queue: Vec<u32>,
    /// The length of the queue before each frame was added.
    lengths: Vec<usize>,
}

/// The index of the word of the neighbour at `offset` from the placement `number`.
fn word_index(number: u32, offset: i32) -> usize {
    number.wrapping_add_signed(offset) as usize
}

impl<'a> GridUntriedSet<'a> {
    pub fn new(problem: &'a BuildProblem, neighbours: &'a NeighbourTables) -> Self {
        let mut words =
            vec![0; (neighbours.corners.volume() as usize) << neighbours.orientation_bits];
        let root = &problem.classes[problem.root];

        // No other member of the root's class may come before the origin.
        if root.members > 1 {
            let stride = 1 << neighbours.orientation_bits;
            for orientation in root.orientations.clone() {
                let origin = neighbours.number(Placement::at_origin(orientation)) as usize;
                for word in words[orientation..=origin].iter_mut().step_by(stride) {
                    *word = BLOCKED;
                }
            }
        }

        Self {
            problem,
            neighbours,
            words,
            queue: Vec::new(),
            lengths: Vec::new(),
        }
    }

    /// The class of a placement in the queue, if it still fits.
    fn usable(&self, partial: &PartialSolution, number: u32) -> Option<usize> {
        let class = self.problem.orientations[self.neighbours.orientation(number)].class;
        (self.words[number as usize] < BLOCKED && partial.left[class] > 0).then_some(class)
    }
}

impl UntriedSet for GridUntriedSet<'_> {
    type Cursor = usize;

    fn add(&mut self, partial: &PartialSolution) {
        self.lengths.push(self.queue.len());
        let (number, by_class) = self.neighbours.offsets_of_last(partial);
        for NeighbourOffsets {
            touching,
            conflicting,
        } in by_class
        {
            for &offset in conflicting {
                self.words[word_index(number, offset)] += BLOCKED;
            }
            for &offset in touching {
                let index = word_index(number, offset);
                // Any other word means that the placement is in the queue already, or blocked.
                if self.words[index] == 0 {
                    self.queue.push(index as u32);
                    self.words[index] = self.queue.len() as u32;
                }
            }
        }
    }

    fn remove(&mut self, partial: &PartialSolution) {
        let (number, by_class) = self.neighbours.offsets_of_last(partial);
        for offsets in by_class {
            for &offset in &offsets.conflicting {
                self.words[word_index(number, offset)] -= BLOCKED;
            }
        }

        let length = self.lengths.pop().unwrap_or(0);
        for number in self.queue.drain(length..) {
            self.words[number as usize] = 0;
        }
    }

    fn next(&self, partial: &PartialSolution, cursor: &mut usize) -> NextPlacement {
        let Some(&number) = self.queue.get(*cursor) else {
            return NextPlacement::Exhausted;
        };
        *cursor += 1;
        match self.usable(partial, number) {
            Some(_) => NextPlacement::Fits(self.neighbours.placement(number)),
            None => NextPlacement::Skipped,
        }
    }

    fn is_open(&self, _: &PartialSolution, cursor: usize, placement: Placement) -> bool {
        let word = self.words[self.neighbours.number(placement) as usize];
        (cursor as u32 + 1..BLOCKED).contains(&word)
    }

    /// For each choice of the first frame, the second is either a later entry that the first does
    /// not block, or a neighbour that the first would append.
    fn count_last_two(&self, partial: &PartialSolution, cursor: usize) -> Option<u64> {
        // The classes of the two frames that are left, which may be the same.
        let classes = [
            partial.left.iter().position(|&left| left > 0)?,
            partial.left.iter().rposition(|&left| left > 0)?,
        ];

        // Going backwards keeps a running count of the later entries of each of the two classes.
        let mut later = [0, 0];
        let mut total = 0;
        let positions = cursor as u32 + 1..self.queue.len() as u32 + 1;
        for (position, &number) in positions.zip(&self.queue[cursor..]).rev() {
            let Some(class) = self.usable(partial, number) else {
                continue;
            };
            // This entry is the first frame, so the second has the class that is left.
            let other = usize::from(class == classes[0]);
            let NeighbourOffsets {
                touching,
                conflicting,
            } = &self.neighbours.offsets[self.neighbours.orientation(number)][classes[other]];

            let word = |&offset: &i32| self.words[word_index(number, offset)];
            let added = touching.iter().map(word).filter(|&word| word == 0).count();
            let blocked = conflicting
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
