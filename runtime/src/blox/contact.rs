//! Box arithmetic: what overlaps, what touches, and which ports meet.

use glam::I64Vec3;

use super::Cuboid;

/// A face of a box. The variants are in the order in which `Join` tries them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Up,
    Right,
    Back,
    Left,
    Front,
    Down,
}

impl Direction {
    pub(crate) const ALL: [Self; 6] = [
        Self::Up,
        Self::Right,
        Self::Back,
        Self::Left,
        Self::Front,
        Self::Down,
    ];

    /// A face as the manual spells it, in any case.
    pub fn named(word: &str) -> Option<Self> {
        let spellings = [
            "u up t top",
            "r right",
            "ba back",
            "l left",
            "f front",
            "d down b bo bottom",
        ];
        let index = spellings
            .iter()
            .position(|all| all.split(' ').any(|name| name.eq_ignore_ascii_case(word)))?;
        Some(Self::ALL[index])
    }

    /// A face as the later dialect spells it. Note that its `F` is the top.
    pub fn of_compass(letter: &str) -> Result<Self, String> {
        match ["F", "E", "N", "W", "S", "B"]
            .iter()
            .position(|&known| known == letter)
        {
            Some(index) => Ok(Self::ALL[index]),
            None => Err(format!(
                "{letter:?} is not a face; write E, W, N, S, F or B"
            )),
        }
    }

    pub fn name(self) -> &'static str {
        ["top", "right", "back", "left", "front", "bottom"][self as usize]
    }

    /// The unit vector that points out of this face.
    pub(crate) fn step(self) -> I64Vec3 {
        [
            I64Vec3::Z,
            I64Vec3::X,
            I64Vec3::Y,
            I64Vec3::NEG_X,
            I64Vec3::NEG_Y,
            I64Vec3::NEG_Z,
        ][self as usize]
    }

    pub(crate) fn opposite(self) -> Self {
        [
            Self::Down,
            Self::Left,
            Self::Front,
            Self::Right,
            Self::Back,
            Self::Up,
        ][self as usize]
    }
}

/// The blocks from `low` up to, and not including, `high`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct BlockRegion {
    pub low: I64Vec3,
    pub high: I64Vec3,
}

impl From<&Cuboid> for BlockRegion {
    fn from(cuboid: &Cuboid) -> Self {
        Self::new(cuboid.at, cuboid.size)
    }
}

impl BlockRegion {
    pub fn new(low: I64Vec3, size: I64Vec3) -> Self {
        Self {
            low,
            high: low + size,
        }
    }

    /// The region of one block.
    pub(crate) fn block(at: I64Vec3) -> Self {
        Self::new(at, I64Vec3::ONE)
    }

    pub(crate) fn size(self) -> I64Vec3 {
        self.high - self.low
    }

    pub(crate) fn volume(self) -> i64 {
        self.size().max(I64Vec3::ZERO).element_product()
    }

    pub(crate) fn moved(self, by: I64Vec3) -> Self {
        Self {
            low: self.low + by,
            high: self.high + by,
        }
    }

    /// The region with one more block on every side.
    pub(crate) fn grown(self) -> Self {
        Self {
            low: self.low - 1,
            high: self.high + 1,
        }
    }

    /// The intersection. If there is none, its size is zero or negative along some axis.
    pub(crate) fn common(self, other: Self) -> Self {
        Self {
            low: self.low.max(other.low),
            high: self.high.min(other.high),
        }
    }

    /// The smallest region that holds both.
    pub(crate) fn around(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        (self.low.cmplt(other.high) & other.low.cmplt(self.high)).all()
    }

    /// The side of this region that `other` shares a face with, if it does.
    pub(crate) fn side_touching(self, other: Self) -> Option<Direction> {
        let common = self.common(other).size();
        // Boxes share a face if their intersection is flat along one axis, and not empty along the
        // rest.
        let is_flush =
            common.cmpeq(I64Vec3::ZERO).bitmask().count_ones() == 1 && common.min_element() == 0;
        if !is_flush {
            return None;
        }
        Direction::ALL
            .into_iter()
            .find(|side| self.moved(side.step()).overlaps(other))
    }

    /// The outermost blocks on one side.
    pub(crate) fn layer(self, side: Direction) -> Self {
        self.common(self.moved(side.step() * (self.size() - 1)))
    }

    /// Where the minimum corner of a box of `size` is when the box overlaps this region.
    pub(crate) fn corners_within(self, size: I64Vec3) -> Self {
        Self {
            low: self.low - size + 1,
            high: self.high,
        }
    }

    /// Where the minimum corner of a box of `size` is when the box lies against `side`.
    pub(crate) fn corners_against(self, side: Direction, size: I64Vec3) -> Self {
        self.corners_within(size).layer(side).moved(side.step())
    }

    /// The `index`th block, in the order of [`Self::blocks`].
    pub(crate) fn nth(self, index: i64) -> I64Vec3 {
        let size = self.size();
        self.low
            + I64Vec3::new(
                index % size.x,
                index / size.x % size.y,
                index / (size.x * size.y),
            )
    }

    /// The inverse of [`Self::nth`].
    #[inline]
    pub(crate) fn index_of(self, block: I64Vec3) -> i64 {
        let offset = block - self.low;
        let size = self.size();
        (offset.z * size.y + offset.y) * size.x + offset.x
    }

    /// The next block after `block`, in the order of [`Self::blocks`], once the run of blocks that
    /// lie in `skipped` is over. Both regions must hold `block`.
    pub(crate) fn next_outside(self, mut block: I64Vec3, skipped: Self) -> Option<I64Vec3> {
        let skipped = self.common(skipped);
        // Whole rows are skipped at once, and then whole layers.
        let is_partial = |&axis: &usize| skipped.size()[axis] < self.size()[axis];
        let first_axis = (0..3).find(is_partial)?;
        for axis in 0..3 {
            if axis >= first_axis {
                block[axis] = if axis == first_axis {
                    skipped.high[axis]
                } else {
                    block[axis] + 1
                };
                if block[axis] < self.high[axis] {
                    return Some(block);
                }
            }
            block[axis] = self.low[axis];
        }
        None
    }

    /// Every block, in ascending order of (z, y, x).
    pub(crate) fn blocks(self) -> impl Iterator<Item = I64Vec3> {
        (0..self.volume()).map(move |index| self.nth(index))
    }
}

/// The sort key of a block: by z, then y, then x.
pub(super) fn rank(block: I64Vec3) -> [i64; 3] {
    [block.z, block.y, block.x]
}

/// A place on a frame or structure. A block or face that is left out matches any.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Port {
    /// Counted from 0, at the minimum corner.
    pub block: Option<I64Vec3>,
    pub face: Option<Direction>,
}

impl Port {
    /// The blocks of `frame` that the port may be on.
    pub fn within(self, frame: BlockRegion) -> BlockRegion {
        self.block
            .map_or(frame, |block| BlockRegion::block(frame.low + block))
    }

    /// The sides of this port on which it could meet `other`, given the faces of both.
    pub fn sides(self, other: Self) -> impl Iterator<Item = Direction> {
        let suits = move |side: &Direction| {
            self.face.is_none_or(|face| face == *side)
                && other.face.is_none_or(|face| face == side.opposite())
        };
        Direction::ALL.into_iter().filter(suits)
    }

    /// Whether this port on `frame` shares a face with the port `other` on `other_frame`.
    pub fn meets(self, frame: BlockRegion, other: Self, other_frame: BlockRegion) -> bool {
        let side = self.within(frame).side_touching(other.within(other_frame));
        side.is_some_and(|side| self.sides(other).any(|allowed| allowed == side))
    }
}
