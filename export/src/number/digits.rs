//! Whole numbers in decimal, eight digits at a time.

use super::text::NumberText;
use crate::buffer::Buffer;

/// The least number that has more than eight digits.
pub(super) const EIGHT_DIGITS_END: u64 = 100_000_000;

/// Adding this to [`eight_digits`] turns them into text.
pub(super) const ASCII_ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// The digits of a number below [`EIGHT_DIGITS_END`], one in each byte, the first in the lowest.
///
/// This is SIMD within a register (SWAR). The number is split in two lanes of four digits, then
/// four of two, then eight of one. Each step divides all its lanes with one multiplication.
#[inline(always)]
pub(super) fn eight_digits(value: u64) -> u64 {
    // The arithmetic wraps, since a caller may work on lanes whose results it then discards.
    let split = |lanes: u64, quotients: u64, divisor: u64, bits: u32| {
        lanes
            .wrapping_add(quotients << bits)
            .wrapping_sub(quotients.wrapping_mul(divisor))
    };
    let fours = split(
        value,
        (u64::from(value as u32) * 109_951_163) >> 40,
        10_000,
        32,
    );
    let twos = split(
        fours,
        (fours.wrapping_mul(5243) >> 19) & 0x7f_0000_007f,
        100,
        16,
    );
    let ones = split(
        twos,
        (twos.wrapping_mul(103) >> 10) & 0x000f_000f_000f_000f,
        10,
        8,
    );
    ones.swap_bytes()
}

/// The text of a number below [`EIGHT_DIGITS_END`], in little-endian order, and its length.
#[inline(always)]
pub(super) fn short_integer(value: u64) -> (u64, u64) {
    let digits = eight_digits(value);
    // The last digit stays even if it is a zero.
    let leading_zeros = (digits | 1 << 56).trailing_zeros() / 8;
    let text = (digits + ASCII_ZEROS) >> (8 * leading_zeros);
    (text, 8 - u64::from(leading_zeros))
}

/// Writes `value` in decimal.
#[inline(always)]
pub(crate) fn integer(out: &mut Buffer, value: u64) {
    if value < EIGHT_DIGITS_END {
        let (text, len) = short_integer(value);
        out.push_prefix(&text.to_le_bytes(), len as usize);
    } else {
        out.push(itoa::Buffer::new().format(value).as_bytes());
    }
}

impl NumberText {
    /// `value` may have up to 16 digits, which is more than any file has vertices.
    #[inline(always)]
    pub fn integer(value: u64) -> Self {
        if value >= EIGHT_DIGITS_END {
            return Self::of_str(itoa::Buffer::new().format(value));
        }
        let (text, len) = short_integer(value);
        Self {
            words: [text, 0],
            len,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::single;

    #[test]
    fn integers_of_every_length_match_the_standard_library() {
        let powers = (0..16).map(|exponent| 10_u64.pow(exponent));
        for value in powers.flat_map(|power| [power - 1, power, power * 7 + power / 3]) {
            let mut out = Buffer::default();
            integer(&mut out, value);
            single(&mut out, NumberText::integer(value), b"");
            assert_eq!(out.bytes(), format!("{value}{value}").as_bytes());
        }
    }
}
