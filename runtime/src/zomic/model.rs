//! The sets of balls and struts.

use std::sync::Arc;

use glam::DVec3;
use hashbrown::{HashMap, HashSet, HashTable};
use parking_lot::{Mutex, MutexGuard};

use super::axes::AxisColor;
use super::golden::{Big, Small};
use crate::text::counted;

/// Three doubled coordinates.
pub type Point = [Big; 3];

/// The six parts of a point that fits in them. Any other point is `WIDE` and its index among the wide ones, so a point
/// has one key however it was computed.
type Key = [i32; 6];

const WIDE: i32 = i32::MIN;
const NO_BALL: u32 = u32::MAX;
const BATCH_LEN: usize = 128;

#[derive(Clone, Copy)]
struct Ball {
    key: Key,
    /// The first few older balls that a strut joins this one to. Most struts are found here, with no second look-up.
    older: [u32; 4],
}

#[derive(Clone, Copy, Debug)]
pub struct Strut {
    pub ends: [u32; 2],
    pub color: AxisColor,
}

/// Balls and struts, each once, in the order in which they were first built.
#[derive(Clone, Default)]
pub struct Model {
    balls: Vec<Ball>,
    index: HashTable<u32>,
    wide_points: Vec<Arc<Point>>,
    wide_index: HashMap<Arc<Point>, i32>,
    struts: Vec<Strut>,
    /// Struts for which their newer ball has no room, as that ball and the older.
    crowded: HashSet<(u32, u32)>,
    /// The ends of the last strut. The next one usually starts at one of them.
    recent: [usize; 2],
    pending: Vec<(Key, Key, AxisColor)>,
}

#[inline(always)]
fn hash(key: &Key) -> u64 {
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

#[inline(always)]
fn narrow(parts: [i64; 6]) -> Option<Key> {
    // One test for all six: each is moved to be non-negative, and must then have no high bits.
    const REACH: i64 = 1 << 30;
    let bits = parts.iter().fold(0, |bits, part| {
        bits | part.wrapping_add(REACH).cast_unsigned()
    });
    (bits < 2 * REACH as u64).then(|| parts.map(|part| part as i32))
}

fn widen(parts: [i64; 6]) -> Point {
    [0, 2, 4].map(|at| Small::new(parts[at], parts[at + 1]).into())
}

impl Model {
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
    pub(crate) fn small_point(&self, ball: u32) -> Option<[Small; 3]> {
        let key = self.balls[ball as usize].key;
        (key[0] != WIDE).then(|| [0, 2, 4].map(|at| Small::new(key[at].into(), key[at + 1].into())))
    }

    pub fn point(&self, ball: u32) -> Point {
        let wide = || (*self.wide_points[self.balls[ball as usize].key[1] as usize]).clone();
        self.small_point(ball)
            .map_or_else(wide, |point| point.map(Big::from))
    }

    pub(crate) fn position(&self, ball: u32) -> DVec3 {
        let wide = || self.point(ball).map(|part| part.to_f64());
        DVec3::from(
            self.small_point(ball)
                .map_or_else(wide, |point| point.map(Small::to_f64)),
        ) / 2.0
    }

    pub(crate) fn describe(&self) -> String {
        format!(
            "{} and {}",
            counted(self.balls.len() as u64, "ball"),
            counted(self.struts.len() as u64, "strut")
        )
    }

    /// Adds a strut and its balls, unless they are there already or the strut has no length. That may wait for
    /// [`Self::settle`]. Returns how many struts have just become part of the model.
    #[inline(always)]
    pub(super) fn add(&mut self, from: [i64; 6], to: [i64; 6], color: AxisColor) -> usize {
        let (Some(from), Some(to)) = (narrow(from), narrow(to)) else {
            return self.settle() + usize::from(self.add_wide(widen(from), widen(to), color));
        };
        self.pending.push((from, to, color));
        if self.pending.len() == BATCH_LEN {
            self.settle()
        } else {
            0
        }
    }

    /// Adds the struts that wait, and returns how many were new.
    fn settle(&mut self) -> usize {
        // In a large model every look-up misses the cache. Here, with no branch between them, the misses overlap.
        let last_bucket = self.index.num_buckets() - 1;
        let is_taken = |(_, to, _): &&(Key, Key, _)| {
            self.index
                .get_bucket(hash(to) as usize & last_bucket)
                .is_some()
        };
        std::hint::black_box(self.pending.iter().filter(is_taken).count());

        let mut pending = std::mem::take(&mut self.pending);
        let added = pending
            .iter()
            .filter(|(from, to, color)| self.join(from, to, *color))
            .count();
        pending.clear();
        self.pending = pending;
        added
    }

    /// Adds a strut at once, and says whether it was new.
    #[cold]
    pub(super) fn add_wide(&mut self, from: Point, to: Point, color: AxisColor) -> bool {
        let (from, to) = (self.key(from), self.key(to));
        self.join(&from, &to, color)
    }

    fn key(&mut self, point: Point) -> Key {
        if let [Some(x), Some(y), Some(z)] = point.each_ref().map(Big::to_small)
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

    #[inline(always)]
    fn join(&mut self, from: &Key, to: &Key, color: AxisColor) -> bool {
        if from == to {
            return false;
        }
        let recent = self
            .recent
            .into_iter()
            .find(|&ball| self.balls.get(ball).is_some_and(|ball| ball.key == *from));
        let ends = [
            recent.map_or_else(|| self.ball(from), |ball| ball as u32),
            self.ball(to),
        ];
        self.recent = ends.map(|ball| ball as usize);
        let (newer, older) = (ends[0].max(ends[1]), ends[0].min(ends[1]));
        let known = &mut self.balls[newer as usize].older;
        if known.contains(&older) {
            return false;
        }
        match known.iter_mut().find(|ball| **ball == NO_BALL) {
            Some(free) => *free = older,
            None if self.crowded.insert((newer, older)) => {}
            None => return false,
        }
        self.struts.push(Strut { ends, color });
        true
    }

    #[inline(always)]
    fn ball(&mut self, key: &Key) -> u32 {
        let (balls, hashed) = (&self.balls, hash(key));
        match self
            .index
            .find(hashed, |&ball| balls[ball as usize].key == *key)
        {
            Some(&ball) => ball,
            None => self.new_ball(key, hashed),
        }
    }

    fn new_ball(&mut self, key: &Key, hashed: u64) -> u32 {
        let Self { balls, index, .. } = self;
        let hash_of = |&ball: &u32| hash(&balls[ball as usize].key);
        if index.len() == index.capacity() {
            // Going through the balls in order is far kinder to the cache than the table's own way of growing.
            *index = HashTable::with_capacity(4 * balls.len() + 16);
            for ball in 0..balls.len() as u32 {
                index.insert_unique(hash_of(&ball), ball, hash_of);
            }
        }
        index.insert_unique(hashed, balls.len() as u32, hash_of);
        balls.push(Ball {
            key: *key,
            older: [NO_BALL; 4],
        });
        balls.len() as u32 - 1
    }

    fn size(&self) -> (usize, usize) {
        (self.balls.len(), self.struts.len())
    }

    /// Takes away all that was added since the model had this size.
    fn truncate(&mut self, (balls, struts): (usize, usize)) {
        for Strut { ends: [a, b], .. } in self.struts.drain(struts..) {
            match self.balls[a.max(b) as usize]
                .older
                .iter_mut()
                .find(|ball| **ball == a.min(b))
            {
                Some(known) => *known = NO_BALL,
                None => _ = self.crowded.remove(&(a.max(b), a.min(b))),
            }
        }
        self.index.retain(|ball| (*ball as usize) < balls);
        self.balls.truncate(balls);
    }
}

/// A model at one point in its history.
///
/// A model only grows, so all its versions share one copy and each remembers its size. Using a version discards the
/// later ones, which is just what undoing needs.
#[derive(Clone, Default)]
pub struct SharedModel {
    latest: Arc<Mutex<Arc<Model>>>,
    size: (usize, usize),
}

impl SharedModel {
    fn rewound(&self) -> MutexGuard<'_, Arc<Model>> {
        let mut latest = self.latest.lock();
        if latest.size() != self.size {
            Arc::make_mut(&mut latest).truncate(self.size);
        }
        latest
    }

    pub fn get(&self) -> Arc<Model> {
        self.rewound().clone()
    }

    /// Lends the model to `extend`, which must only add to it.
    pub fn extend<T>(&mut self, extend: impl FnOnce(&mut Model) -> T) -> T {
        let mut latest = self.rewound();
        let model = Arc::make_mut(&mut latest);
        let result = extend(model);
        model.settle();
        let size = latest.size();
        drop(latest);
        self.size = size;
        result
    }
}
