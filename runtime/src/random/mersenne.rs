//! The Mersenne Twister (MT19937), computed a block of outputs at a time.
//!
//! The `rand_mt` crate gives outputs singly, which takes four times as long.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};

/// The number of words in the state, and so of outputs in a block: the algorithm's `n`.
const LEN: usize = 624;
/// The distance to the word that the recurrence mixes in: the algorithm's `m`.
const SHIFT: usize = 397;

/// The algorithm's state, and the outputs that it has given last.
#[derive(Clone)]
struct Block {
    state: [u32; LEN],
    outputs: [u32; LEN],
}

#[derive(Clone)]
pub(super) struct Mt19937 {
    /// Clones share it until one of them needs the next, since the REPL keeps one for each input.
    block: Arc<Block>,
    /// How far into the block the next output is. After a skip it may lie several blocks on.
    used: usize,
}

impl Mt19937 {
    pub fn new(seed: u32) -> Self {
        let mut state = [seed; LEN];
        for index in 1..LEN {
            let last = state[index - 1];
            state[index] = (last ^ last >> 30)
                .wrapping_mul(1_812_433_253)
                .wrapping_add(index as u32);
        }
        let outputs = [0; LEN];
        Self {
            block: Arc::new(Block { state, outputs }),
            used: LEN,
        }
    }

    /// The rest of the current block, without consuming it. The slice is never empty.
    #[inline]
    pub fn peek(&mut self) -> &[u32] {
        while self.used >= LEN {
            self.next_block();
        }
        &self.block.outputs[self.used..]
    }

    /// Consumes `count` outputs.
    #[inline]
    pub fn skip(&mut self, count: usize) {
        self.used += count;
    }

    #[inline(never)]
    fn next_block(&mut self) {
        let Block { state, outputs } = Arc::make_mut(&mut self.block);
        dispatch!(Level::new(), _ => twist(state, outputs));
        self.used -= LEN;
    }
}

/// Advances `state` by one block, and writes the tempered words to `outputs`.
#[inline(always)]
fn twist(state: &mut [u32; LEN], outputs: &mut [u32; LEN]) {
    let mix = |own: u32, next: u32, far: u32| {
        let joined = own & 0x8000_0000 | next & 0x7fff_ffff;
        far ^ joined >> 1 ^ (joined & 1).wrapping_neg() & 0x9908_b0df
    };

    // The indices wrap round. Splitting the loop where they do avoids `%`, so it can be vectorised.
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
