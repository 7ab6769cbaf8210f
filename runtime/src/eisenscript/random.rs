//! Structure Synth's random numbers, bit for bit.

use crate::random::Twister;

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
        Self {
            geometry: Twister::new(seed),
            color: Twister::new(seed),
            old: None,
        }
    }

    #[inline]
    pub(super) fn reseed(&mut self, seed: u32) {
        self.geometry.reseed(seed);
        self.color.reseed(seed);
        self.old = self.old.and(Some(seed));
    }

    pub(super) fn choose_generator(&mut self, is_old: bool) {
        self.old = is_old.then_some(0);
        self.reseed(self.geometry.seed());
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
        self.old_next().map_or_else(
            || self.geometry.real(),
            |drawn| f64::from(drawn) / f64::from(Self::OLD_MAX),
        )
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
        self.geometry.rewind(count);
    }

    /// From 0 to `most`, both included.
    #[inline]
    pub(super) fn color_up_to(&mut self, most: u32) -> u32 {
        self.old_next()
            .map_or_else(|| self.color.up_to(most), |drawn| drawn % (most + 1))
    }
}

#[cfg(test)]
mod tests {
    use rand_mt::Mt;

    use super::*;

    #[test]
    fn numbers_that_are_drawn_ahead_can_be_taken_back() {
        let (mut random, mut plain, mut chunk) = (Randomness::new(5), Mt::new(5), [0; 50]);
        for _ in 0..100 {
            let len = random.draw_ahead(&mut chunk);
            let used = len.div_ceil(2);
            assert!(
                chunk[..used]
                    .iter()
                    .all(|&output| output == plain.next_u32())
            );
            random.rewind_geometry(len - used);
        }
    }
}
