//! MT19937, a block of outputs at a time. The `rand_mt` crate gives them singly, which takes four times as long.

use fearless_simd::{Level, dispatch};

const LEN: usize = 624;
const SHIFT: usize = 397;

#[derive(Clone)]
pub(super) struct Mersenne {
    state: [u32; LEN],
    outputs: [u32; LEN],
    used: usize,
}

impl Mersenne {
    pub fn new(seed: u32) -> Self {
        let mut state = [seed; LEN];
        for index in 1..LEN {
            let last = state[index - 1];
            state[index] = (last ^ last >> 30)
                .wrapping_mul(1_812_433_253)
                .wrapping_add(index as u32);
        }
        Self {
            state,
            outputs: [0; LEN],
            used: LEN,
        }
    }

    /// The next outputs: at least one.
    #[inline]
    pub fn ahead(&mut self) -> &[u32] {
        while self.used >= LEN {
            self.next_block();
        }
        &self.outputs[self.used..]
    }

    #[inline]
    pub fn skip(&mut self, count: usize) {
        self.used += count;
    }

    #[inline(never)]
    fn next_block(&mut self) {
        dispatch!(Level::new(), _ => twist(&mut self.state, &mut self.outputs));
        self.used -= LEN;
    }
}

#[inline(always)]
fn twist(state: &mut [u32; LEN], outputs: &mut [u32; LEN]) {
    let mix = |own: u32, next: u32, far: u32| {
        let joined = own & 0x8000_0000 | next & 0x7fff_ffff;
        far ^ joined >> 1 ^ (joined & 1).wrapping_neg() & 0x9908_b0df
    };
    // The indices wrap round, but loops with no remainder in them can use SIMD.
    for at in 0..LEN - SHIFT {
        state[at] = mix(state[at], state[at + 1], state[at + SHIFT]);
    }
    for at in LEN - SHIFT..LEN - 1 {
        state[at] = mix(state[at], state[at + 1], state[at + SHIFT - LEN]);
    }
    state[LEN - 1] = mix(state[LEN - 1], state[0], state[SHIFT - 1]);
    for (output, &(mut bits)) in outputs.iter_mut().zip(&*state) {
        bits ^= bits >> 11;
        bits ^= bits << 7 & 0x9d2c_5680;
        bits ^= bits << 15 & 0xefc6_0000;
        *output = bits ^ bits >> 18;
    }
}
