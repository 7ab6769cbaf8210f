//! The shortest decimal text that reads back as a given `f32`.
//!
//! The fast path is the Schubfach method, for the magnitudes at which all its products are exact in
//! 64 bits. Every real number within half a step of a float reads back as that float. Scale by the
//! power of ten that makes a step at least 1 and less than 10. That interval then holds at most one
//! multiple of ten, which is the shortest answer. If it holds none, the nearest whole number is.
//!
//! For example, the float nearest to 0.3 is 0.300000012, and its step is 0.00000003. Scaled by 10⁸,
//! the interval runs from 29999999.7 to 30000002.7. It holds 30000000, so the text is `0.3`.
//!
//! The `ryu` crate gives the same text one number at a time, and is used for all other magnitudes.
//! Alone, it would take several times as long as writing the file.

use std::fmt;
use std::ops::Range;

use fearless_simd::{Level, dispatch};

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

/// How many floats are formatted at once. The arithmetic has no branches, so that the compiler can
/// give each float a SIMD lane.
const LANES: usize = 8;

/// How the floats of one exponent are scaled.
#[derive(Clone, Copy)]
struct Scale {
    /// Five to the power of the number of decimal places.
    power_of_five: u32,
    /// What brings a fraction of fewer than eight places to eight.
    widening: u32,
}

/// By biased exponent. Those outside the fast path have any scale, as their results are replaced.
static SCALES: [Scale; 256] = {
    let mut scales = [Scale {
        power_of_five: 1,
        widening: 1,
    }; 256];
    let mut exponent = FAST_EXPONENTS.start;
    while exponent < FAST_EXPONENTS.end {
        let places = decimal_places((UNIT_STEP_EXPONENT - exponent) as u64) as u32;
        scales[exponent as usize] = Scale {
            power_of_five: 5_u32.pow(places),
            widening: 10_u32.pow(8_u32.saturating_sub(places)),
        };
        exponent += 1;
    }
    scales
};

/// The decimal places that make a step of `2^-binary_places` at least 1. The fraction is log₁₀ 2.
#[inline(always)]
const fn decimal_places(binary_places: u64) -> u64 {
    ((binary_places * 1233) >> 12) + 1
}

/// The product of the low halves, which SIMD instructions have where they lack a full one.
#[inline(always)]
fn narrow_product(a: u64, b: u64) -> u64 {
    u64::from(a as u32) * u64::from(b as u32)
}

/// The shortest decimal within half a `step` of `scaled`, once both are divided by `2^shift`.
#[inline(always)]
fn shortest(scaled: u64, step: u64, shift: u64) -> u64 {
    let lowest = (scaled - step / 2) >> shift;
    let highest = (scaled + step / 2) >> shift;
    let multiple_of_ten = (narrow_product(highest, 0xcccc_cccd) >> 35) * 10;

    // A tie goes to the even number.
    let is_odd = (scaled >> shift) & 1;
    let nearest = (scaled + (1 << (shift - 1)) - 1 + is_odd) >> shift;
    if multiple_of_ten > lowest {
        multiple_of_ten
    } else {
        nearest
    }
}

/// The text of zero, or of a float on the fast path.
#[inline(always)]
fn fast_text(bits: u64, power_of_five: u64, widening: u64) -> NumberText {
    let exponent = (bits >> FRACTION_BITS & 0xff) as u32;
    let exponent = exponent.clamp(FAST_EXPONENTS.start, FAST_EXPONENTS.end - 1);
    let significand = bits & ((1 << FRACTION_BITS) - 1) | 1 << FRACTION_BITS;
    let binary_places = u64::from(UNIT_STEP_EXPONENT - exponent);
    let places = decimal_places(binary_places);

    // The step is doubled, and the shift with it, so that half a step is a whole number too.
    let step = 2 * power_of_five;
    let decimal = shortest(
        narrow_product(significand, step),
        step,
        binary_places - places + 1,
    );
    let whole = significand >> binary_places;
    let fraction = decimal.wrapping_sub(narrow_product(whole, power_of_five) << places);
    let fraction = narrow_product(fraction, widening);

    // The tail is the last eight places. Any before those are zeros, but the nearest may be 1.
    let has_ninth_digit = fraction >= EIGHT_DIGITS_END;
    let tail = eight_digits(fraction - if has_ninth_digit { EIGHT_DIGITS_END } else { 0 });
    let tail_len = 8 - u64::from(tail.leading_zeros() / 8);

    // The head is the sign, the whole part, the point, and the places before the tail.
    let (whole_text, whole_len) = short_integer(whole);
    let sign = bits >> 31;
    let head_len = sign + whole_len + 1 + places.saturating_sub(8);
    let head = whole_text | u64::from_le_bytes(*b".0000000") << (8 * whole_len);
    let head = if sign == 1 {
        head << 8 | u64::from(b'-')
    } else {
        head
    };
    let beyond_head = 64_u64.wrapping_sub(8 * head_len) % 64;
    let head = (head & u64::MAX >> beyond_head) + (u64::from(has_ninth_digit) << 56 >> beyond_head);

    let tail = tail | ASCII_ZEROS;
    let is_zero = bits << 33 == 0;
    NumberText {
        words: [
            if is_zero {
                u64::from(b'0')
            } else {
                head | tail << 8 << (56 - beyond_head)
            },
            tail >> beyond_head,
        ],
        len: if is_zero {
            1
        } else {
            head_len + tail_len - u64::from(fraction == 0)
        },
    }
}

/// Fills `texts` with the shortest text that reads back as each of `values`, with no `.0` and no
/// negative zero.
pub(crate) fn format_floats(values: &[f32], texts: &mut [NumberText]) {
    dispatch!(Level::new(), _ => {
        let (chunks, rest) = values.as_chunks();
        for (chunk, texts) in chunks.iter().zip(texts.as_chunks_mut().0) {
            format_lanes(chunk, texts);
        }
        if !rest.is_empty() {
            let mut padded = [0.0; LANES];
            let mut formatted = [NumberText::default(); LANES];
            padded[..rest.len()].copy_from_slice(rest);
            format_lanes(&padded, &mut formatted);
            texts[chunks.len() * LANES..].copy_from_slice(&formatted[..rest.len()]);
        }
    });
}

#[inline(always)]
fn format_lanes(values: &[f32; LANES], texts: &mut [NumberText; LANES]) {
    let mut powers = [0; LANES];
    let mut widenings = [0; LANES];
    for lane in 0..LANES {
        let scale = SCALES[usize::from((values[lane].to_bits() >> FRACTION_BITS) as u8)];
        powers[lane] = scale.power_of_five;
        widenings[lane] = scale.widening;
    }

    let mut has_unusual = false;
    for lane in 0..LANES {
        let bits = values[lane].to_bits().into();
        texts[lane] = fast_text(bits, powers[lane].into(), widenings[lane].into());
        has_unusual |= is_unusual(values[lane]);
    }
    if has_unusual {
        replace_unusual(values, texts);
    }
}

#[inline(always)]
fn is_unusual(value: f32) -> bool {
    let bits = value.abs().to_bits();
    (bits != 0) & !FAST_EXPONENTS.contains(&(bits >> FRACTION_BITS))
}

#[inline(never)]
fn replace_unusual(values: &[f32], texts: &mut [NumberText]) {
    for (&value, text) in values.iter().zip(texts) {
        if is_unusual(value) {
            *text = NumberText::of_str(by_ryu(&mut ryu::Buffer::new(), value));
        }
    }
}

/// Writes each value as [`format_floats`] has it, with commas between them.
#[inline(always)]
pub(crate) fn floats<const N: usize>(out: &mut Buffer, values: &[f32; N]) {
    let mut texts = [NumberText::default(); N];
    format_floats(values, &mut texts);
    list(out, &texts);
}

/// A number that displays as [`format_floats`] has it.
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
