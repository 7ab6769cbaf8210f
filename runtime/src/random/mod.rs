//! Seeded random numbers: the Mersenne Twister (MT19937), which Structure Synth uses.

mod mersenne;

use hashbrown::HashMap;

use self::mersenne::Mersenne;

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
        self.prefix = self.prefix.filter(|_| seed == self.seed);
        (self.seed, self.drawn, self.generator) = (seed, 0, None);
    }

    /// The next outputs: at least one.
    #[inline(always)]
    pub(crate) fn ahead(&mut self) -> &[u32] {
        if self.drawn < PREFIX_LEN {
            let prefix = self.prefix.unwrap_or_else(|| self.find_prefix());
            return &self.prefixes[prefix][self.drawn..];
        }
        self.generator
            .get_or_insert_with(|| generator_at(self.seed, self.drawn))
            .ahead()
    }

    #[inline(always)]
    pub(crate) fn skip(&mut self, count: usize) {
        self.drawn += count;
        if let Some(generator) = &mut self.generator {
            generator.skip(count);
        }
    }

    #[inline(always)]
    pub(crate) fn next(&mut self) -> u32 {
        let output = self.ahead()[0];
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

    #[inline(never)]
    fn find_prefix(&mut self) -> usize {
        if self.prefixes.len() == MAX_PREFIXES {
            self.prefixes.clear();
            self.known_seeds.clear();
        }
        let prefix = *self.known_seeds.entry(self.seed).or_insert_with(|| {
            self.prefixes.push(
                *Mersenne::new(self.seed)
                    .ahead()
                    .first_chunk()
                    .expect("a whole block"),
            );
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
    pub(crate) fn up_to(&mut self, most: u32) -> u32 {
        let mask = u32::MAX.checked_shr(most.leading_zeros()).unwrap_or(0);
        loop {
            // Looking at several at once spares a branch that cannot be guessed.
            let ahead = self.ahead();
            let refused = ahead.first_chunk::<5>().map_or(0, |outputs| {
                let fits = (0..4).fold(0u32, |fits, at| {
                    fits | u32::from(outputs[at] & mask <= most) << at
                });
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

#[cfg(test)]
mod tests {
    use rand_mt::Mt;

    use super::*;

    #[test]
    fn reseeding_gives_the_plain_generators_outputs() {
        let mut twister = Twister::new(1);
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
        let (mut twister, mut plain) = (Twister::new(9), Mt::new(9));
        for (most, mask) in [(0, 0), (4, 7), (255, 255), (256, 511)]
            .into_iter()
            .cycle()
            .take(4_000)
        {
            let expected =
                std::iter::repeat_with(|| plain.next_u32() & mask).find(|&drawn| drawn <= most);
            assert_eq!(Some(twister.up_to(most)), expected);
        }
    }
}
