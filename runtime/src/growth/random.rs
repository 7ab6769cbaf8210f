//! Structure Synth's random numbers, bit for bit.

use hashbrown::HashMap;
use rand_mt::Mt;

/// How many of a seed's first outputs are remembered.
const PREFIX_LEN: usize = 32;

/// How many seeds are remembered before starting afresh.
const MAX_PREFIXES: usize = 1 << 14;

/// MT19937 that is cheap to reseed.
///
/// Seeding takes over a microsecond, and some scripts reseed for every item. They come back to the same few seeds and
/// draw little from each, so seeding is put off until a draw, and each seed's first outputs are kept.
#[derive(Clone)]
pub struct Twister {
    seed: u32,
    /// How many outputs of `seed` have been used.
    drawn: usize,
    /// The first outputs of `seed`, once one has been asked for.
    prefix: Option<usize>,
    /// Takes over when the prefix runs out.
    generator: Option<Box<Mt>>,
    prefixes: Vec<[u32; PREFIX_LEN]>,
    known_seeds: HashMap<u32, usize>,
}

impl Twister {
    pub fn new(seed: u32) -> Self {
        Self { seed, drawn: 0, prefix: None, generator: None, prefixes: Vec::new(), known_seeds: HashMap::new() }
    }

    #[inline]
    fn reseed(&mut self, seed: u32) {
        self.prefix = self.prefix.filter(|_| seed == self.seed);
        (self.seed, self.drawn, self.generator) = (seed, 0, None);
    }

    #[inline(always)]
    fn next(&mut self) -> u32 {
        let Some(generator) = &mut self.generator else { return self.next_in_prefix() };
        self.drawn += 1;
        generator.next_u32()
    }

    #[inline(never)]
    fn next_in_prefix(&mut self) -> u32 {
        if self.drawn >= PREFIX_LEN {
            return self.leave_prefix();
        }
        let prefix = self.prefix.unwrap_or_else(|| self.find_prefix());
        self.drawn += 1;
        self.prefixes[prefix][self.drawn - 1]
    }

    fn find_prefix(&mut self) -> usize {
        if self.prefixes.len() == MAX_PREFIXES {
            self.prefixes.clear();
            self.known_seeds.clear();
        }
        let prefix = *self.known_seeds.entry(self.seed).or_insert_with(|| {
            let mut generator = Mt::new(self.seed);
            self.prefixes.push(std::array::from_fn(|_| generator.next_u32()));
            self.prefixes.len() - 1
        });
        *self.prefix.insert(prefix)
    }

    #[cold]
    fn leave_prefix(&mut self) -> u32 {
        let generator = self.generator.insert(Box::new(Mt::new(self.seed)));
        for _ in 0..self.drawn {
            generator.next_u32();
        }
        self.drawn += 1;
        generator.next_u32()
    }

    /// From 0 to 1, both included.
    #[inline]
    pub fn real(&mut self) -> f64 {
        to_real(self.next())
    }

    /// Fills the start of `chunk`, and says how much. A script that draws little does not pay for a whole chunk.
    fn reals(&mut self, chunk: &mut [f64]) -> usize {
        let Some(generator) = &mut self.generator else {
            chunk[0] = self.real();
            return 1;
        };
        chunk.fill_with(|| to_real(generator.next_u32()));
        self.drawn += chunk.len();
        chunk.len()
    }

    fn up_to(&mut self, most: u32) -> u32 {
        let mask = u32::MAX.checked_shr(most.leading_zeros()).unwrap_or(0);
        loop {
            let drawn = self.next() & mask;
            if drawn <= most {
                return drawn;
            }
        }
    }
}

#[inline(always)]
fn to_real(output: u32) -> f64 {
    f64::from(output) * (1.0 / f64::from(u32::MAX))
}

/// The geometry stream and the colour stream.
#[derive(Clone)]
pub struct Randomness {
    geometry: Twister,
    color: Twister,
    /// Under `set rng old`, the one state of Windows' `rand`, which serves both streams.
    old: Option<u32>,
}

impl Randomness {
    const OLD_MAX: u32 = 0x7fff;

    pub fn new(seed: u32) -> Self {
        Self { geometry: Twister::new(seed), color: Twister::new(seed), old: None }
    }

    #[inline]
    pub(super) fn reseed(&mut self, seed: u32) {
        self.geometry.reseed(seed);
        self.color.reseed(seed);
        self.old = self.old.and(Some(seed));
    }

    pub(super) fn choose_generator(&mut self, is_old: bool) {
        self.old = is_old.then_some(0);
        self.reseed(self.geometry.seed);
    }

    #[inline]
    fn old_next(&mut self) -> Option<u32> {
        let state = self.old.as_mut()?;
        *state = state.wrapping_mul(214_013).wrapping_add(2_531_011);
        Some(*state >> 16 & Self::OLD_MAX)
    }

    #[inline]
    pub(super) fn geometry_next(&mut self) -> u32 {
        self.old_next().unwrap_or_else(|| self.geometry.next())
    }

    #[inline]
    pub(super) fn geometry_real(&mut self) -> f64 {
        self.old_next().map_or_else(|| self.geometry.real(), |drawn| f64::from(drawn) / f64::from(Self::OLD_MAX))
    }

    /// Draws ahead from the geometry stream, as far as that cannot disturb the colours. Says how far.
    pub(super) fn geometry_reals(&mut self, chunk: &mut [f64]) -> usize {
        if self.old.is_none() {
            return self.geometry.reals(chunk);
        }
        chunk[0] = self.geometry_real();
        1
    }

    /// Takes back the last `count` numbers that were drawn ahead.
    pub(super) fn rewind_geometry(&mut self, count: usize) {
        if count > 0 {
            (self.geometry.drawn, self.geometry.generator) = (self.geometry.drawn - count, None);
        }
    }

    /// From 0 to `most`, both included.
    pub(super) fn color_up_to(&mut self, most: u32) -> u32 {
        self.old_next().map_or_else(|| self.color.up_to(most), |drawn| drawn % (most + 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reseeding_gives_the_plain_generators_outputs() {
        let mut twister = Twister::new(1);
        assert_eq!([twister.next(), twister.next()], [1_791_095_845, 4_282_876_139]);
        for (seed, draws) in [(7, 3), (1, 100), (7, 40), (7, 2)] {
            twister.reseed(seed);
            let mut plain = Mt::new(seed);
            assert!((0..draws).all(|_| twister.next() == plain.next_u32()));
        }
    }

    #[test]
    fn numbers_that_are_drawn_ahead_can_be_taken_back() {
        let (mut random, mut plain, mut chunk) = (Randomness::new(5), Mt::new(5), [0.0; 50]);
        for _ in 0..100 {
            let len = random.geometry_reals(&mut chunk);
            let used = len.div_ceil(2);
            assert!(chunk[..used].iter().all(|&real| real == to_real(plain.next_u32())));
            random.rewind_geometry(len - used);
        }
    }
}
