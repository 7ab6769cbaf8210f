//! Numbers that have been formatted, but not yet put in their place.
//!
//! Where a number goes depends on the length of the one before, which is known only at the end of a
//! long chain of multiplications. So encoders first format many numbers into slots of one size,
//! which lets the processor overlap those chains, and then join them.

use crate::buffer::Buffer;

/// The text of a number, of up to 16 bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct NumberText {
    /// In little-endian order. What follows the text is of no use.
    pub(super) words: [u64; 2],
    pub(super) len: u64,
}

impl NumberText {
    const MAX_BYTES: usize = 16;

    #[inline(never)]
    pub(super) fn of_str(text: &str) -> Self {
        let mut padded = [0; Self::MAX_BYTES];
        padded[..text.len()].copy_from_slice(text.as_bytes());
        let words: [[u8; 8]; 2] = bytemuck::cast(padded);
        Self {
            words: words.map(u64::from_le_bytes),
            len: text.len() as u64,
        }
    }

    /// Writes `before` and then the number at `position`, and returns the position after them.
    #[inline(always)]
    fn place(&self, before: &[u8], room: &mut [u8], position: usize) -> usize {
        let slot = &mut room[position..position + before.len() + Self::MAX_BYTES];
        let (markup, slot) = slot.split_at_mut(before.len());
        markup.copy_from_slice(before);
        slot.copy_from_slice(bytemuck::bytes_of(&[
            self.words[0].to_le(),
            self.words[1].to_le(),
        ]));
        // The remainder changes nothing, but lets the compiler prove that the next slot is in
        // range.
        position + before.len() + self.len as usize % (2 * Self::MAX_BYTES)
    }
}

/// Writes three numbers with four pieces of markup around them. Returns where in `out` each number
/// ends.
#[inline(always)]
pub(crate) fn triple(
    out: &mut Buffer,
    markup: [&[u8]; 4],
    [a, b, c]: [&NumberText; 3],
) -> [usize; 3] {
    let start = out.len();
    let markup_len = markup[0].len() + markup[1].len() + markup[2].len() + markup[3].len();
    let room = out.room(markup_len + 6 * NumberText::MAX_BYTES);
    let first = a.place(markup[0], room, 0);
    let second = b.place(markup[1], room, first);
    let third = c.place(markup[2], room, second);
    room[third..][..markup[3].len()].copy_from_slice(markup[3]);
    out.advance(third + markup[3].len());
    [start + first, start + second, start + third]
}

/// Writes numbers with commas between them.
#[inline(always)]
pub(crate) fn list(out: &mut Buffer, numbers: &[NumberText]) {
    let Some((first, rest)) = numbers.split_first() else {
        return;
    };
    let room = out.room((numbers.len() + 1) * (NumberText::MAX_BYTES + 1));
    let mut end = first.place(b"", room, 0);
    for number in rest {
        end = number.place(b",", room, end);
    }
    out.advance(end);
}

/// Writes one number and the markup after it.
#[inline(always)]
pub(crate) fn single(out: &mut Buffer, number: NumberText, after: &[u8]) {
    let room = out.room(2 * NumberText::MAX_BYTES + after.len());
    let end = number.place(b"", room, 0);
    room[end..][..after.len()].copy_from_slice(after);
    out.advance(end + after.len());
}
