//! The shortest decimal text that reads back as a given `f32`.
//!
//! The fast path is the Schubfach method, for the magnitudes at which all its products are exact in
//! 64 bits. Every real number within half a step of a float reads back as that float. Scale by the
//! power of ten that makes a step at least 1 and less than 10. That interval then holds at most one
//! multiple of ten, which is the shortest answer. If it holds none, the nearest whole number is.
//!
//! For example, the float nearest to 0.3 is 0.300000012, and its step is 0.00000003. Scaled by 10⁸,
//! the interval runs from 29999999.7 to 30000002.7. It holds 30000000, so the text is `0.3`.

use std::fmt;
use std::ops::Range;

use super::digits::{ASCII_ZEROS, EIGHT_DIGITS_END, eight_digits, short_integer};
use super::text::{NumberText, list};
use crate::buffer::Buffer;

/// The bits of an `f32` below its exponent.
const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;

/// The biased exponent of the floats whose step is 1.
const UNIT_STEP_EXPONENT: u32 = 127 + FRACTION_BITS;

/// The biased exponents of the fast path, from 2⁻¹⁹ up to 2¹⁹. Smaller numbers may be written with
/// an exponent, and the whole part of a larger one may not fit in a word with its sign and point.
const FAST_EXPONENTS: Range<u32> = 127 - 19..127 + 19;

/// How the floats of one exponent are scaled.
#[derive(Clone, Copy)]
struct Scale {
    /// Ten to the power of the number of decimal places.
    power_of_ten: u64,
    /// A step, once scaled, is `step / 2^shift`.
    step: u64,
    shift: u32,
    /// What brings a fraction of fewer than eight places to eight.
    widening: u32,
    /// How many places there are beyond eight.
    extra_places: u32,
}

static SCALES: [Scale; (FAST_EXPONENTS.end - FAST_EXPONENTS.start) as usize] = {
    let mut scales = [Scale::of(FAST_EXPONENTS.start); _];
    let mut index = 0;
    while index < scales.len() {
        scales[index] = Scale::of(FAST_EXPONENTS.start + index as u32);
        index += 1;
    }
    scales
};

impl Scale {
    const fn of(exponent: u32) -> Self {
        let binary_places = UNIT_STEP_EXPONENT - exponent;
        let places = (1_u64 << binary_places).ilog10() + 1;
        Self {
            power_of_ten: 10_u64.pow(places),
            // Both terms are doubled, so that half a step is a whole number too.
            step: 2 * 5_u64.pow(places),
            shift: binary_places - places + 1,
            widening: 10_u32.pow(8_u32.saturating_sub(places)),
            extra_places: places.saturating_sub(8),
        }
    }

    /// The shortest decimal for the float with this significand, times `power_of_ten`.
    #[inline(always)]
    fn shortest(&self, significand: u64) -> u64 {
        let scaled = significand * self.step;
        let lowest = (scaled - self.step / 2) >> self.shift;
        let highest = (scaled + self.step / 2) >> self.shift;
        let multiple_of_ten = u64::from(highest as u32 / 10 * 10);

        // A tie goes to the even number.
        let is_odd = (scaled >> self.shift) & 1;
        let nearest = (scaled + (1 << (self.shift - 1)) - 1 + is_odd) >> self.shift;
        std::hint::select_unpredictable(multiple_of_ten > lowest, multiple_of_ten, nearest)
    }
}

impl NumberText {
    /// The shortest text that reads back as `value`, with no `.0` and no negative zero.
    #[inline(always)]
    pub fn float(value: f32) -> Self {
        let bits = value.abs().to_bits();
        let exponent = bits >> FRACTION_BITS;
        let Some(scale) = SCALES.get(exponent.wrapping_sub(FAST_EXPONENTS.start) as usize) else {
            return if bits == 0 {
                Self::integer(0)
            } else {
                Self::unusual_float(value)
            };
        };

        let significand = u64::from(bits & ((1 << FRACTION_BITS) - 1) | 1 << FRACTION_BITS);
        let whole = significand >> (UNIT_STEP_EXPONENT - exponent);
        let fraction = scale.shortest(significand) - whole * scale.power_of_ten;
        let fraction = fraction * u64::from(scale.widening);

        // The tail is the last eight places. Any before those are zeros, but the nearest may be 1.
        let ninth_digit = u64::from(fraction >= EIGHT_DIGITS_END);
        let digits = eight_digits(fraction - ninth_digit * EIGHT_DIGITS_END);
        let (head, head_len) = if whole < 10 {
            let ninth = ninth_digit << (8 * (1 + scale.extra_places));
            let head = u64::from_le_bytes(*b"0.000000") + whole + ninth;
            (head, 2 + scale.extra_places)
        } else {
            let (text, len) = short_integer(whole);
            (
                u64::from_le_bytes(text) | u64::from(b'.') << (8 * len),
                len as u32 + 1,
            )
        };

        let sign = value.to_bits() >> 31;
        let head_len = head_len + sign;
        let trailing_zeros = digits.leading_zeros() / 8;
        let len = head_len + 8 - trailing_zeros - u32::from(fraction == 0);
        Self {
            head: head << (8 * sign) | u64::from(sign * u32::from(b'-')),
            tail: digits + ASCII_ZEROS,
            head_len: head_len as u8,
            len: len as u8,
        }
    }

    #[inline(never)]
    fn unusual_float(value: f32) -> Self {
        Self::of_str(by_ryu(&mut ryu::Buffer::new(), value))
    }
}

/// Writes each value as [`NumberText::float`] has it, with commas between them.
#[inline(always)]
pub(crate) fn floats<const N: usize>(out: &mut Buffer, values: &[f32; N]) {
    let mut texts = [NumberText::default(); N];
    for (text, &value) in texts.iter_mut().zip(values) {
        *text = NumberText::float(value);
    }
    list(out, &texts);
}

/// A number that displays as [`NumberText::float`] has it.
pub(crate) struct Float(pub f32);

impl fmt::Display for Float {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(by_ryu(&mut ryu::Buffer::new(), self.0))
    }
}

fn by_ryu(buffer: &mut ryu::Buffer, value: f32) -> &str {
    // The formats have no way to write infinity. Adding zero turns -0 into 0.
    let finite = value.clamp(f32::MIN, f32::MAX) + 0.0;
    let text = buffer.format_finite(finite);
    text.strip_suffix(".0").unwrap_or(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_matches_ryu(values: impl Iterator<Item = f32>) {
        let mut out = Buffer::default();
        let mut expected = ryu::Buffer::new();
        for value in values {
            out.clear();
            floats(&mut out, &[value]);
            assert_eq!(
                str::from_utf8(out.bytes()),
                Ok(by_ryu(&mut expected, value))
            );
        }
    }

    #[test]
    fn a_sample_of_floats_matches_ryu() {
        let sample = (0..u32::MAX).step_by(9973).map(f32::from_bits);
        assert_matches_ryu(sample.filter(|value| !value.is_nan()));
        assert_matches_ryu((-20_000..20_000).map(|count| count as f32 / 1000.0));
        assert_matches_ryu([0.0, -0.0, 1e-5, 1e-4, f32::INFINITY].into_iter());
    }

    /// The step below a power of two is half the step above it. The fast path ignores that, which
    /// changes the answer for none of the powers in its range.
    #[test]
    fn powers_of_two_match_ryu() {
        assert_matches_ryu((1..255).map(|exponent| f32::from_bits(exponent << FRACTION_BITS)));
    }

    #[test]
    #[ignore = "tries 320 million floats"]
    fn the_whole_fast_path_matches_ryu() {
        let all = FAST_EXPONENTS.start << FRACTION_BITS..FAST_EXPONENTS.end << FRACTION_BITS;
        assert_matches_ryu(all.map(f32::from_bits));
    }
}
