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
    numbers: [&NumberText; 3],
) -> [usize; 3] {
    let start = out.len();
    let markup_len = markup[0].len() + markup[1].len() + markup[2].len() + markup[3].len();
    let room = out.room(markup_len + 6 * NumberText::MAX_BYTES);
    let ends = place_triple(room, markup, numbers);
    out.advance(ends[2] + markup[3].len());
    [start + ends[0], start + ends[1], start + ends[2]]
}

/// Writes three numbers and their markup at the start of `room`. Returns where each number ends.
#[inline(always)]
fn place_triple(room: &mut [u8], markup: [&[u8]; 4], [a, b, c]: [&NumberText; 3]) -> [usize; 3] {
    let first = a.place(markup[0], room, 0);
    let second = b.place(markup[1], room, first);
    let third = c.place(markup[2], room, second);
    room[third..][..markup[3].len()].copy_from_slice(markup[3]);
    [first, second, third]
}

/// Writes many lines of three numbers. It is quicker than [`triple`], as the room for them all is
/// found once and the position stays in a register.
pub(crate) struct TripleLines<'a> {
    room: &'a mut [u8],
    position: usize,
}

impl TripleLines<'_> {
    /// The most bytes that a line's markup may have.
    const MAX_MARKUP_BYTES: usize = 8;

    /// The most bytes of a line, and the room that is needed while it is written.
    const LINE_BYTES: usize = Self::MAX_MARKUP_BYTES + 3 * NumberText::MAX_BYTES;
    const LINE_ROOM: usize = 2 * Self::LINE_BYTES;

    /// Appends to `out` the lines that `fill` writes, which must be at most `count`.
    #[inline(always)]
    pub fn write(out: &mut Buffer, count: usize, fill: impl FnOnce(&mut TripleLines<'_>)) {
        let mut lines = TripleLines {
            room: out.room(count * Self::LINE_BYTES + Self::LINE_ROOM),
            position: 0,
        };
        fill(&mut lines);
        let len = lines.position;
        out.advance(len);
    }

    #[inline(always)]
    pub fn push(&mut self, markup: [&[u8]; 4], numbers: [&NumberText; 3]) {
        let room = &mut self.room[self.position..self.position + Self::LINE_ROOM];
        let [.., third] = place_triple(room, markup, numbers);
        self.position += third + markup[3].len();
    }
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
