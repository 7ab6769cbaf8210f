//! The model: a set of balls and a set of struts.
//!
//! A symmetric script builds the same strut many times, so most of a run goes on finding out
//! whether a strut is there already. Balls are interned in a hash table, by their exact position.
//! A strut is recorded in the newer of its two balls, so finding it seldom needs a second table.

use std::sync::Arc;

use glam::DVec3;
use hashbrown::{HashMap, HashSet, HashTable};
use parking_lot::{Mutex, MutexGuard};

use super::axes::AxisColor;
use super::golden::{BigGolden, SmallGolden};
use crate::geometry::SourcePosition;
use crate::text::counted;

/// Three doubled coordinates.
pub type Point = [BigGolden; 3];

/// The a and b of each coordinate, if they fit. Any other point is `WIDE` followed by its index in
/// `ZomeModel::wide_points`. Either way, a point has one key however it was computed.
type PointKey = [i32; 6];

/// Marks the key of a point that does not fit in 32-bit parts. `narrow` never gives this value.
const WIDE: i32 = i32::MIN;

/// An empty slot in `Ball::older`.
const NO_BALL: u32 = u32::MAX;

/// Struts are added in batches, long enough for their cache misses to overlap.
const BATCH_LEN: usize = 128;

/// The struts that a ball records in itself. With four, a `Ball` is 40 bytes.
const INLINE_STRUTS: usize = 4;

/// Growing the index rehashes every ball, so it grows in large steps.
const INDEX_GROWTH: usize = 4;

/// Extra capacity, so that an empty index grows too.
const INDEX_SLACK: usize = 16;

/// A ball, with its position and most of its struts.
#[derive(Clone, Copy)]
struct Ball {
    key: PointKey,
    /// The first few older balls that a strut joins this one to. Most struts are found here, with
    /// no second look-up.
    older: [u32; INLINE_STRUTS],
}

/// A strut between two balls, which are given by their indices.
#[derive(Clone, Copy, Debug)]
pub struct Strut {
    pub ends: [u32; 2],
    pub color: AxisColor,
    /// The bytes of a [`StrutTag`] above its colour. They fit where there would be padding.
    source: [u8; 3],
}

impl Strut {
    /// The statement that first built it.
    pub(crate) fn source(self) -> SourcePosition {
        let [low, middle, high] = self.source;
        SourcePosition(u32::from_le_bytes([low, middle, high, 0]))
    }
}

/// A strut's colour in the low byte, and the position of its statement in the rest. As one number,
/// the two cost a run no more than the colour alone.
#[derive(Clone, Copy)]
pub struct StrutTag(pub u32);

impl StrutTag {
    /// A position past the first 16 MiB of source does not fit, and is left out.
    pub fn new(color: AxisColor, source: SourcePosition) -> Self {
        Self(source.0.checked_mul(1 << u8::BITS).unwrap_or(0) | color as u32)
    }

    #[inline(always)]
    fn strut(self, ends: [u32; 2]) -> Strut {
        let [color, source @ ..] = self.0.to_le_bytes();
        Strut {
            ends,
            color: AxisColor::ALL[usize::from(color)],
            source,
        }
    }
}

/// A strut that waits for the rest of its batch.
#[derive(Clone, Copy)]
struct PendingStrut {
    from: PointKey,
    to: PointKey,
    tag: StrutTag,
}

/// Balls and struts, each once, in the order in which they were first built.
#[derive(Clone, Default)]
pub struct ZomeModel {
    balls: Vec<Ball>,
    /// The indices of the balls, hashed by their keys.
    index: HashTable<u32>,
    /// The points that do not fit in a key. `wide_index` is the inverse.
    wide_points: Vec<Arc<Point>>,
    wide_index: HashMap<Arc<Point>, i32>,
    struts: Vec<Strut>,
    /// The struts that do not fit in `Ball::older`, as the newer ball and the older.
    overflow: HashSet<(u32, u32)>,
    /// The ends of the last strut. The next one usually starts at one of them.
    recent: [usize; 2],
    /// The struts that have been built, but not yet looked up.
    pending: Vec<PendingStrut>,
}

/// A folded-multiply hash, as in wyhash. The constants are digits of π.
#[inline(always)]
fn hash(key: &PointKey) -> u64 {
    let pair = |at: usize| {
        u64::from(key[at].cast_unsigned()) | u64::from(key[at + 1].cast_unsigned()) << 32
    };
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
    let xy = fold(
        pair(0) ^ 0x243f_6a88_85a3_08d3,
        pair(2) ^ 0x1319_8a2e_0370_7344,
    );
    fold(xy, pair(4) ^ 0xa409_3822_299f_31d0)
}

/// The key of a point, if its parts are small enough.
#[inline(always)]
fn narrow(parts: [i64; 6]) -> Option<PointKey> {
    // One test for all six: each is moved to be non-negative, and must then have no high bits.
    const REACH: i64 = 1 << 30;
    let bits = parts.iter().fold(0, |bits, part| {
        bits | part.wrapping_add(REACH).cast_unsigned()
    });
    (bits < 2 * REACH as u64).then(|| parts.map(|part| part as i32))
}

/// A point with big coordinates, from the a and b of each.
fn widen(parts: [i64; 6]) -> Point {
    [0, 2, 4].map(|at| SmallGolden::new(parts[at], parts[at + 1]).into())
}

impl ZomeModel {
    pub fn ball_count(&self) -> usize {
        self.balls.len()
    }

    pub fn struts(&self) -> &[Strut] {
        &self.struts
    }

    /// Whether a point has ever been too large, or too fine, for 32-bit parts.
    pub(super) fn has_wide_points(&self) -> bool {
        !self.wide_points.is_empty()
    }

    /// The doubled coordinates of a ball, if they are small.
    pub fn small_point(&self, ball: u32) -> Option<[SmallGolden; 3]> {
        let key = self.balls[ball as usize].key;
        (key[0] != WIDE)
            .then(|| [0, 2, 4].map(|at| SmallGolden::new(key[at].into(), key[at + 1].into())))
    }

    /// The doubled coordinates of a ball.
    pub fn point(&self, ball: u32) -> Point {
        if let Some(point) = self.small_point(ball) {
            return point.map(BigGolden::from);
        }
        let wide_index = self.balls[ball as usize].key[1];
        Point::clone(&self.wide_points[wide_index as usize])
    }

    /// The true coordinates of a ball, rounded to floats.
    pub fn position(&self, ball: u32) -> DVec3 {
        let doubled = match self.small_point(ball) {
            Some(point) => point.map(SmallGolden::to_f64),
            None => self.point(ball).map(|part| part.to_f64()),
        };
        DVec3::from(doubled) / 2.0
    }

    pub(crate) fn describe(&self) -> String {
        format!(
            "{} and {}",
            counted(self.balls.len() as u64, "ball"),
            counted(self.struts.len() as u64, "strut")
        )
    }

    /// Queues a strut for the next [`Self::flush`], which comes when the batch is full. Returns how
    /// many struts this call has made part of the model.
    #[inline(always)]
    pub(super) fn add(&mut self, from: [i64; 6], to: [i64; 6], tag: StrutTag) -> usize {
        // A wide strut is added at once, so the pending ones must go first to keep the order.
        let (Some(from), Some(to)) = (narrow(from), narrow(to)) else {
            return self.flush() + usize::from(self.add_wide(widen(from), widen(to), tag));
        };
        self.pending.push(PendingStrut { from, to, tag });
        if self.pending.len() == BATCH_LEN {
            self.flush()
        } else {
            0
        }
    }

    /// Adds the pending struts, and returns how many were new.
    fn flush(&mut self) -> usize {
        // A software prefetch. In a large model every look-up misses the cache. Touching all the
        // buckets first, with no branch between them, lets those misses overlap.
        let last_bucket = self.index.num_buckets() - 1;
        let is_taken = |strut: &&PendingStrut| {
            self.index
                .get_bucket(hash(&strut.to) as usize & last_bucket)
                .is_some()
        };
        std::hint::black_box(self.pending.iter().filter(is_taken).count());

        let mut pending = std::mem::take(&mut self.pending);
        let mut added = 0;
        for strut in &pending {
            added += usize::from(self.insert_strut(&strut.from, &strut.to, strut.tag));
        }
        pending.clear();
        self.pending = pending;
        added
    }

    /// Adds a strut at once, and says whether it was new.
    #[cold]
    pub(super) fn add_wide(&mut self, from: Point, to: Point, tag: StrutTag) -> bool {
        let from = self.key(from);
        let to = self.key(to);
        self.insert_strut(&from, &to, tag)
    }

    /// The key of any point. A wide point is interned.
    fn key(&mut self, point: Point) -> PointKey {
        if let [Some(x), Some(y), Some(z)] = point.each_ref().map(BigGolden::to_small)
            && let Some(key) = narrow([x.a, x.b, y.a, y.b, z.a, z.b])
        {
            return key;
        }
        let index = self
            .wide_index
            .entry(Arc::new(point))
            .or_insert_with_key(|point| {
                self.wide_points.push(point.clone());
                self.wide_points.len() as i32 - 1
            });
        [WIDE, *index, 0, 0, 0, 0]
    }

    /// Adds a strut and its balls, and returns true, unless it has no length or is there already.
    #[inline(always)]
    fn insert_strut(&mut self, from: &PointKey, to: &PointKey, tag: StrutTag) -> bool {
        if from == to {
            return false;
        }
        // Looking at the last strut's ends first usually saves one of the two look-ups.
        let recent = self
            .recent
            .into_iter()
            .find(|&ball| self.balls.get(ball).is_some_and(|ball| ball.key == *from));
        let ends = [
            recent.map_or_else(|| self.intern_ball(from), |ball| ball as u32),
            self.intern_ball(to),
        ];
        self.recent = ends.map(|ball| ball as usize);

        let newer = ends[0].max(ends[1]);
        let older = ends[0].min(ends[1]);
        let known = &mut self.balls[newer as usize].older;
        if known.contains(&older) {
            return false;
        }
        match known.iter_mut().find(|ball| **ball == NO_BALL) {
            Some(free) => *free = older,
            None if self.overflow.insert((newer, older)) => {}
            None => return false,
        }
        self.struts.push(tag.strut(ends));
        true
    }

    /// The index of the ball at `key`, which is added if it is new.
    #[inline(always)]
    fn intern_ball(&mut self, key: &PointKey) -> u32 {
        let balls = &self.balls;
        let hashed = hash(key);
        match self
            .index
            .find(hashed, |&ball| balls[ball as usize].key == *key)
        {
            Some(&ball) => ball,
            None => self.new_ball(key, hashed),
        }
    }

    /// Adds a ball that is known to be new, given the hash of its key.
    fn new_ball(&mut self, key: &PointKey, hashed: u64) -> u32 {
        let Self { balls, index, .. } = self;
        let hash_of = |&ball: &u32| hash(&balls[ball as usize].key);
        if index.len() == index.capacity() {
            // The table's own rehash would read the balls in random order. Reading them in
            // sequence misses the cache far less.
            *index = HashTable::with_capacity(INDEX_GROWTH * balls.len() + INDEX_SLACK);
            for ball in 0..balls.len() as u32 {
                index.insert_unique(hash_of(&ball), ball, hash_of);
            }
        }
        index.insert_unique(hashed, balls.len() as u32, hash_of);
        balls.push(Ball {
            key: *key,
            older: [NO_BALL; INLINE_STRUTS],
        });
        balls.len() as u32 - 1
    }

    /// The numbers of balls and of struts.
    fn size(&self) -> (usize, usize) {
        (self.balls.len(), self.struts.len())
    }

    /// Takes away all that was added since the model had this size.
    fn truncate(&mut self, (balls, struts): (usize, usize)) {
        for Strut { ends: [a, b], .. } in self.struts.drain(struts..) {
            let newer = a.max(b);
            let older = a.min(b);
            let known = &mut self.balls[newer as usize].older;
            match known.iter_mut().find(|ball| **ball == older) {
                Some(slot) => *slot = NO_BALL,
                None => _ = self.overflow.remove(&(newer, older)),
            }
        }
        self.index.retain(|ball| (*ball as usize) < balls);
        self.balls.truncate(balls);
    }
}

/// One version of a model, for the REPL's `:undo`.
///
/// A model only grows, so all its versions share one copy and each remembers its size. Using a
/// version discards the later ones, which is just what undoing needs.
#[derive(Clone, Default)]
pub struct SharedModel {
    latest: Arc<Mutex<Arc<ZomeModel>>>,
    size: (usize, usize),
}

impl SharedModel {
    /// Locks the shared copy, and cuts it back to this version.
    fn rewound(&self) -> MutexGuard<'_, Arc<ZomeModel>> {
        let mut latest = self.latest.lock();
        if latest.size() != self.size {
            Arc::make_mut(&mut latest).truncate(self.size);
        }
        latest
    }

    pub fn get(&self) -> Arc<ZomeModel> {
        self.rewound().clone()
    }

    /// Lends the model to `extend`, which must only add to it.
    pub fn extend<T>(&mut self, extend: impl FnOnce(&mut ZomeModel) -> T) -> T {
        let mut latest = self.rewound();
        let model = Arc::make_mut(&mut latest);
        let result = extend(model);
        model.flush();
        let size = latest.size();
        drop(latest);
        self.size = size;
        result
    }
}
