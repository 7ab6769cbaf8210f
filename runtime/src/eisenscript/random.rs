//! Structure Synth's random numbers, bit for bit.

use super::jitter;
use crate::random::MersenneTwister;

/// Two streams of random numbers from one seed: one chooses among rules, and one draws colours.
#[derive(Clone)]
pub struct Randomness {
    geometry: MersenneTwister,
    color: MersenneTwister,
    /// Under `set rng old`, the one state of Windows' `rand`, which serves both streams.
    old_state: Option<u32>,
    /// How many runs have used `rand`.
    jittered_runs: i64,
}

impl Randomness {
    /// Windows' `RAND_MAX`.
    const OLD_MAX: u32 = 0x7fff;

    pub fn new(seed: u32) -> Self {
        Self {
            geometry: MersenneTwister::new(seed),
            color: MersenneTwister::new(seed),
            old_state: None,
            jittered_runs: 0,
        }
    }

    #[inline]
    pub(super) fn reseed(&mut self, seed: u32) {
        self.geometry.reseed(seed);
        self.color.reseed(seed);
        self.old_state = self.old_state.and(Some(seed));
    }

    /// Switches between Windows' `rand` and the Mersenne Twister, and restarts from the same seed.
    pub(super) fn choose_generator(&mut self, is_old: bool) {
        self.old_state = is_old.then_some(0);
        self.reseed(self.geometry.seed());
    }

    /// The next output of Windows' `rand`, a linear congruential generator, if it is in use.
    #[inline]
    fn old_next(&mut self) -> Option<u32> {
        let state = self.old_state.as_mut()?;
        *state = state.wrapping_mul(214_013).wrapping_add(2_531_011);
        Some(*state >> 16 & Self::OLD_MAX)
    }

    #[inline]
    pub(super) fn geometry_next(&mut self) -> u32 {
        self.old_next().unwrap_or_else(|| self.geometry.next())
    }

    /// A number from 0 to 1, both included.
    #[inline]
    pub(super) fn geometry_real(&mut self) -> f64 {
        match self.old_next() {
            Some(drawn) => f64::from(drawn) / f64::from(Self::OLD_MAX),
            None => self.geometry.real(),
        }
    }

    /// The path from which the next run's `rand` starts. It takes nothing from the streams.
    pub(super) fn next_first_path(&mut self) -> i64 {
        self.jittered_runs += 1;
        jitter::first_path(self.geometry.seed(), self.jittered_runs - 1)
    }

    /// Empties the caches of seeds, so that a copy of this is small.
    pub fn forget_seeds(&mut self) {
        self.geometry.forget_seeds();
        self.color.forget_seeds();
    }

    /// Whether `set rng old` is in force.
    pub fn is_old(&self) -> bool {
        self.old_state.is_some()
    }

    /// Fills the start of `chunk` from the geometry stream, so that the `Draw` instruction need not
    /// call a native for each number. Returns how many it wrote. It ignores `set rng old`, under
    /// which the compiler does not use `Draw`.
    pub(super) fn draw_ahead(&mut self, chunk: &mut [u32]) -> usize {
        let ahead = self.geometry.peek();
        let len = ahead.len().min(chunk.len());
        chunk[..len].copy_from_slice(&ahead[..len]);
        self.geometry.skip(len);
        len
    }

    /// Takes back the last `count` numbers that were drawn ahead.
    pub(super) fn rewind_geometry(&mut self, count: usize) {
        self.geometry.rewind(count);
    }

    /// A number from the colour stream, from 0 to `max`, both included.
    #[inline]
    pub(super) fn color_up_to(&mut self, max: u32) -> u32 {
        match self.old_next() {
            Some(drawn) => drawn % (max + 1),
            None => self.color.up_to(max),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand_mt::Mt;

    use super::*;

    #[test]
    fn numbers_that_are_drawn_ahead_can_be_taken_back() {
        let mut random = Randomness::new(5);
        let mut reference = Mt::new(5);
        let mut chunk = [0; 50];
        for _ in 0..100 {
            let len = random.draw_ahead(&mut chunk);
            let used = len.div_ceil(2);
            for &output in &chunk[..used] {
                assert_eq!(output, reference.next_u32());
            }
            random.rewind_geometry(len - used);
        }
    }
}
