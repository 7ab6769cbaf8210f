//! Seeded random numbers: the Mersenne Twister (MT19937), which Structure Synth uses.

mod mersenne;

use hashbrown::HashMap;

use self::mersenne::Mt19937;

/// How many of a seed's first outputs are cached. A script that reseeds for every item draws only a
/// few numbers from each seed.
const PREFIX_LEN: usize = 32;

/// How many seeds are cached before the cache is emptied. This holds the prefixes to 2 MiB.
const MAX_PREFIXES: usize = 1 << 14;

/// How many outputs rejection sampling tests at once. Testing them singly costs a branch that the
/// processor cannot predict; each passes at least half the time, so four seldom all fail.
const LOOKAHEAD: usize = 4;

/// MT19937 that is cheap to reseed.
///
/// Seeding takes over a microsecond, and some scripts reseed for every item. They come back to the
/// same few seeds and draw little from each, so seeding is put off until a draw, and each seed's
/// first outputs are kept.
#[derive(Clone)]
pub struct MersenneTwister {
    seed: u32,
    /// How many outputs of `seed` have been used.
    drawn: usize,
    /// The index in `prefixes` for `seed`, once an output has been asked for.
    prefix: Option<usize>,
    /// Takes over when the prefix runs out.
    generator: Option<Mt19937>,
    /// The first outputs of each cached seed.
    prefixes: Vec<[u32; PREFIX_LEN]>,
    /// The index in `prefixes` of each cached seed.
    known_seeds: HashMap<u32, usize>,
}

impl MersenneTwister {
    pub fn new(seed: u32) -> Self {
        Self {
            seed,
            drawn: 0,
            prefix: None,
            generator: None,
            prefixes: Vec::new(),
            known_seeds: HashMap::new(),
        }
    }

    #[inline]
    pub(crate) fn reseed(&mut self, seed: u32) {
        if seed != self.seed {
            self.prefix = None;
        }
        self.seed = seed;
        self.drawn = 0;
        self.generator = None;
    }

    /// Empties the cache of seeds. The outputs do not change.
    pub(crate) fn forget_seeds(&mut self) {
        self.prefix = None;
        self.prefixes = Vec::new();
        self.known_seeds = HashMap::new();
    }

    /// Some of the upcoming outputs, without consuming them. The slice is never empty.
    #[inline(always)]
    pub(crate) fn peek(&mut self) -> &[u32] {
        if self.drawn < PREFIX_LEN {
            let prefix = self.prefix.unwrap_or_else(|| self.find_prefix());
            return &self.prefixes[prefix][self.drawn..];
        }
        self.generator
            .get_or_insert_with(|| generator_at(self.seed, self.drawn))
            .peek()
    }

    /// Consumes `count` outputs.
    #[inline(always)]
    pub(crate) fn skip(&mut self, count: usize) {
        self.drawn += count;
        if let Some(generator) = &mut self.generator {
            generator.skip(count);
        }
    }

    #[inline(always)]
    pub(crate) fn next(&mut self) -> u32 {
        let output = self.peek()[0];
        self.skip(1);
        output
    }

    pub(crate) fn seed(&self) -> u32 {
        self.seed
    }

    /// Takes back the last `count` outputs, so that they are drawn again.
    pub(crate) fn rewind(&mut self, count: usize) {
        if count > 0 {
            self.drawn -= count;
            self.generator = None;
        }
    }

    /// Looks up the current seed's prefix, computing it if need be, and returns its index.
    #[inline(never)]
    fn find_prefix(&mut self) -> usize {
        if self.prefixes.len() == MAX_PREFIXES {
            self.prefixes.clear();
            self.known_seeds.clear();
        }

        let prefix = *self.known_seeds.entry(self.seed).or_insert_with(|| {
            let mut generator = Mt19937::new(self.seed);
            let outputs = generator.peek().first_chunk().expect("a whole block");
            self.prefixes.push(*outputs);
            self.prefixes.len() - 1
        });
        self.prefix = Some(prefix);
        prefix
    }

    /// A number from 0 to 1, both included.
    #[inline]
    pub fn real(&mut self) -> f64 {
        to_real(self.next())
    }

    /// A number from 0 to `max`, both included, by rejection sampling: each output is masked to the
    /// bit length of `max`, and the first that does not exceed `max` is taken.
    #[inline]
    pub(crate) fn up_to(&mut self, max: u32) -> u32 {
        let mask = u32::MAX.checked_shr(max.leading_zeros()).unwrap_or(0);
        loop {
            let upcoming = self.peek();
            let mut rejected = 0;
            if let Some(outputs) = upcoming.first_chunk::<{ LOOKAHEAD + 1 }>() {
                // Bit `i` says that output `i` is acceptable. The top bit stops the count.
                let mut acceptable = 1u32 << LOOKAHEAD;
                for (at, output) in outputs[..LOOKAHEAD].iter().enumerate() {
                    acceptable |= u32::from(output & mask <= max) << at;
                }
                rejected = acceptable.trailing_zeros() as usize;
            }

            let drawn = upcoming[rejected] & mask;
            self.skip(rejected + 1);
            if drawn <= max {
                return drawn;
            }
        }
    }
}

/// A generator for `seed` whose first `drawn` outputs are consumed.
#[cold]
fn generator_at(seed: u32, drawn: usize) -> Mt19937 {
    let mut generator = Mt19937::new(seed);
    generator.skip(drawn);
    generator
}

/// The number from 0 to 1 that an output of the [`MersenneTwister`] stands for.
#[inline(always)]
pub fn to_real(output: u32) -> f64 {
    f64::from(output) * (1.0 / f64::from(u32::MAX))
}

#[cfg(test)]
mod tests {
    use rand_mt::Mt;

    use super::*;

    #[test]
    fn reseeding_gives_the_plain_generators_outputs() {
        let mut twister = MersenneTwister::new(1);
        assert_eq!(
            [twister.next(), twister.next()],
            [1_791_095_845, 4_282_876_139]
        );
        for (seed, draws) in [(7, 3), (1, 2_000), (7, 40), (7, 2)] {
            twister.reseed(seed);
            let mut plain = Mt::new(seed);
            assert!((0..draws).all(|_| twister.next() == plain.next_u32()));
        }
    }

    #[test]
    fn a_bounded_draw_is_the_first_output_that_fits() {
        let mut twister = MersenneTwister::new(9);
        let mut plain = Mt::new(9);
        let cases = [(0, 0), (4, 7), (255, 255), (256, 511)];
        for (max, mask) in cases.into_iter().cycle().take(4_000) {
            let expected =
                std::iter::repeat_with(|| plain.next_u32() & mask).find(|&drawn| drawn <= max);
            assert_eq!(Some(twister.up_to(max)), expected);
        }
    }
}
