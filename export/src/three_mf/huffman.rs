//! Canonical Huffman codes, and the stream of bits that DEFLATE packs them in.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// DEFLATE allows 15 bits, but four codes of this length fit in one [`BitWriter::write`].
const MAX_CODE_BITS: u32 = 14;

/// Some bits, of which the lowest is written first.
#[derive(Clone, Copy)]
pub(super) struct Code {
    bits: u64,
    pub len: u32,
}

impl Code {
    #[inline(always)]
    pub fn new(bits: u64, len: u32) -> Self {
        Self { bits, len }
    }

    /// A Huffman code, which unlike a number is written from its highest bit.
    pub fn huffman(value: u32, len: u32) -> Self {
        Self::new(u64::from(value.reverse_bits()) >> (u32::BITS - len), len)
    }

    /// This code or an empty one, chosen without a branch.
    #[inline(always)]
    pub fn only_if(self, condition: bool) -> Self {
        let mask = u64::from(condition).wrapping_neg();
        Self::new(self.bits & mask, self.len & mask as u32)
    }

    #[inline(always)]
    pub fn then(self, next: Self) -> Self {
        Self::new(self.bits | next.bits << self.len, self.len + next.len)
    }
}

/// The codes for symbols that occur this often. One that never occurs has an empty code.
pub(super) fn codes_for<const N: usize>(mut counts: [u32; N]) -> [Code; N] {
    // Readers want a complete code, which takes at least two symbols.
    if counts.iter().filter(|&&count| count > 0).count() < 2 {
        counts[0] += 1;
        counts[1] += 1;
    }

    // Halving the counts evens them out, until the tree is shallow enough.
    let mut lengths = code_lengths(&counts);
    while lengths.iter().any(|&len| len > MAX_CODE_BITS) {
        counts = counts.map(|count| count.div_ceil(2));
        lengths = code_lengths(&counts);
    }

    // Canonical codes count upwards, in the order of length and then of symbol.
    let mut codes = [Code::new(0, 0); N];
    let mut next = 0;
    for len in 1..=MAX_CODE_BITS {
        for symbol in (0..N).filter(|&symbol| lengths[symbol] == len) {
            codes[symbol] = Code::huffman(next, len);
            next += 1;
        }
        next <<= 1;
    }
    codes
}

/// The depth of each symbol in a Huffman tree, which is built by joining the two rarest nodes.
fn code_lengths<const N: usize>(counts: &[u32; N]) -> [u32; N] {
    let used = (0..N).filter(|&symbol| counts[symbol] > 0);
    let mut roots: BinaryHeap<_> = used.map(|node| Reverse((counts[node], node))).collect();
    let mut parents = vec![None; N];
    while let Some(Reverse((first_count, first))) = roots.pop()
        && let Some(Reverse((second_count, second))) = roots.pop()
    {
        let parent = parents.len();
        parents.push(None);
        parents[first] = Some(parent);
        parents[second] = Some(parent);
        roots.push(Reverse((first_count + second_count, parent)));
    }

    let ancestors = |node: usize| std::iter::successors(parents[node], |&node| parents[node]);
    std::array::from_fn(|symbol| ancestors(symbol).count() as u32)
}

/// Packs codes into bytes. It needs eight bytes of room beyond the last that it fills.
pub(super) struct BitWriter<'a> {
    room: &'a mut [u8],
    full_bytes: usize,
    /// The bits of the byte that is not yet full.
    partial: Code,
}

impl<'a> BitWriter<'a> {
    pub fn new(room: &'a mut [u8]) -> Self {
        Self {
            room,
            full_bytes: 0,
            partial: Code::new(0, 0),
        }
    }

    /// Writes up to 56 bits. It always stores a whole word, so that it needs no branch.
    #[inline(always)]
    pub fn write(&mut self, code: Code) {
        let Code { bits, len } = self.partial.then(code);
        self.room[self.full_bytes..][..8].copy_from_slice(&bits.to_le_bytes());
        self.full_bytes += len as usize / 8;
        self.partial = Code::new(bits >> (len & !7), len % 8);
    }

    /// Returns how many bytes were written. Zeros fill up the last.
    pub fn finish(self) -> usize {
        self.full_bytes + usize::from(self.partial.len > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn very_uneven_counts_give_a_complete_code_within_the_limit() {
        let codes = codes_for::<30>(std::array::from_fn(|symbol| 1 << symbol));
        assert!(codes.iter().all(|code| code.len <= MAX_CODE_BITS));
        let shares = codes.map(|code| 1 << (MAX_CODE_BITS - code.len));
        assert_eq!(shares.iter().sum::<u32>(), 1 << MAX_CODE_BITS);
    }
}
