//! Structure Synth's random numbers, bit for bit.

use hashbrown::HashMap;

use super::mersenne::Mersenne;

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
    generator: Option<Box<Mersenne>>,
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

    /// The next outputs: at least one.
    #[inline(always)]
    fn ahead(&mut self) -> &[u32] {
        if self.drawn < PREFIX_LEN {
            let prefix = self.prefix.unwrap_or_else(|| self.find_prefix());
            return &self.prefixes[prefix][self.drawn..];
        }
        self.generator.get_or_insert_with(|| generator_at(self.seed, self.drawn)).ahead()
    }

    #[inline(always)]
    fn skip(&mut self, count: usize) {
        self.drawn += count;
        if let Some(generator) = &mut self.generator {
            generator.skip(count);
        }
    }

    #[inline(always)]
    fn next(&mut self) -> u32 {
        let output = self.ahead()[0];
        self.skip(1);
        output
    }

    #[inline(never)]
    fn find_prefix(&mut self) -> usize {
        if self.prefixes.len() == MAX_PREFIXES {
            self.prefixes.clear();
            self.known_seeds.clear();
        }
        let prefix = *self.known_seeds.entry(self.seed).or_insert_with(|| {
            self.prefixes.push(*Mersenne::new(self.seed).ahead().first_chunk().expect("a whole block"));
            self.prefixes.len() - 1
        });
        *self.prefix.insert(prefix)
    }

    /// From 0 to 1, both included.
    #[inline]
    pub fn real(&mut self) -> f64 {
        to_real(self.next())
    }

    /// The first output that is at most `most`, once it is cut to as many bits.
    #[inline]
    fn up_to(&mut self, most: u32) -> u32 {
        let mask = u32::MAX.checked_shr(most.leading_zeros()).unwrap_or(0);
        loop {
            // Looking at several at once spares a branch that cannot be guessed.
            let ahead = self.ahead();
            let refused = ahead.first_chunk::<5>().map_or(0, |outputs| {
                let fits = (0..4).fold(0u32, |fits, at| fits | u32::from(outputs[at] & mask <= most) << at);
                (fits | 1 << 4).trailing_zeros() as usize
            });
            let drawn = ahead[refused] & mask;
            self.skip(refused + 1);
            if drawn <= most {
                return drawn;
            }
        }
    }
}

#[cold]
fn generator_at(seed: u32, drawn: usize) -> Box<Mersenne> {
    let mut generator = Box::new(Mersenne::new(seed));
    generator.skip(drawn);
    generator
}

/// The number from 0 to 1 that an output of the [`Twister`] stands for.
#[inline(always)]
pub fn to_real(output: u32) -> f64 {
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

    pub fn is_old(&self) -> bool {
        self.old.is_some()
    }

    /// Puts outputs of the geometry stream at the start of `chunk`, and says how many. The old generator has none.
    pub(super) fn draw_ahead(&mut self, chunk: &mut [u32]) -> usize {
        let ahead = self.geometry.ahead();
        let len = ahead.len().min(chunk.len());
        chunk[..len].copy_from_slice(&ahead[..len]);
        self.geometry.skip(len);
        len
    }

    /// Takes back the last `count` numbers that were drawn ahead.
    pub(super) fn rewind_geometry(&mut self, count: usize) {
        if count > 0 {
            (self.geometry.drawn, self.geometry.generator) = (self.geometry.drawn - count, None);
        }
    }

    /// From 0 to `most`, both included.
    #[inline]
    pub(super) fn color_up_to(&mut self, most: u32) -> u32 {
        self.old_next().map_or_else(|| self.color.up_to(most), |drawn| drawn % (most + 1))
    }
}

#[cfg(test)]
mod tests {
    use rand_mt::Mt;

    use super::*;

    #[test]
    fn reseeding_gives_the_plain_generators_outputs() {
        let mut twister = Twister::new(1);
        assert_eq!([twister.next(), twister.next()], [1_791_095_845, 4_282_876_139]);
        for (seed, draws) in [(7, 3), (1, 2_000), (7, 40), (7, 2)] {
            twister.reseed(seed);
            let mut plain = Mt::new(seed);
            assert!((0..draws).all(|_| twister.next() == plain.next_u32()));
        }
    }

    #[test]
    fn a_bounded_draw_is_the_first_output_that_fits() {
        let (mut twister, mut plain) = (Twister::new(9), Mt::new(9));
        for (most, mask) in [(0, 0), (4, 7), (255, 255), (256, 511)].into_iter().cycle().take(4_000) {
            let expected = std::iter::repeat_with(|| plain.next_u32() & mask).find(|&drawn| drawn <= most);
            assert_eq!(Some(twister.up_to(most)), expected);
        }
    }

    #[test]
    fn numbers_that_are_drawn_ahead_can_be_taken_back() {
        let (mut random, mut plain, mut chunk) = (Randomness::new(5), Mt::new(5), [0; 50]);
        for _ in 0..100 {
            let len = random.draw_ahead(&mut chunk);
            let used = len.div_ceil(2);
            assert!(chunk[..used].iter().all(|&output| output == plain.next_u32()));
            random.rewind_geometry(len - used);
        }
    }
}
