//! C's `%g`: six significant digits, with no trailing zeros.
//!
//! The fast path scales the number to six whole digits with one multiplication. That may be off by
//! a rounding error, which matters only if the result is next to a tie.

use polyvm_runtime::text;

use super::digits::{ASCII_ZEROS, eight_digits};
use crate::buffer::Buffer;

const DIGITS: usize = 6;

/// The powers of ten that an `f64` holds exactly.
const POWERS_OF_TEN: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];

/// An `f32` times ten to this power, or a lower one, is exact in an `f64`.
const MAX_EXACT_PLACES: usize = 12;

/// Far more than the rounding error of a product below a million.
const TIE_MARGIN: f64 = 1e-6;

/// An `f64` of this size has no fraction, so adding it rounds to a whole number, with ties to even.
const ROUNDER: f64 = (1_u64 << 52) as f64;

/// `%g` gives a number an exponent if its first digit is further after the point than this.
const MAX_LEADING_PLACES: usize = 4;

/// Writes `value` as [`text::general`] does.
#[inline]
pub(crate) fn general(out: &mut Buffer, value: f64) {
    if value == 0.0 {
        return out.push(b"0");
    }
    let Some((significand, places)) = six_digits(value.abs()) else {
        return out.push(text::general(value).as_bytes());
    };

    let digits = eight_digits(significand * 100);
    let len = 8 - digits.leading_zeros() as usize / 8;
    let text = digits + ASCII_ZEROS;
    let push_with_point = |out: &mut Buffer, whole_len: usize| {
        let fraction = text >> (8 * whole_len);
        out.push_prefix(&text.to_le_bytes(), whole_len);
        out.push_prefix(b".", usize::from(len > whole_len));
        out.push_prefix(&fraction.to_le_bytes(), len.saturating_sub(whole_len));
    };

    out.push_prefix(b"-", usize::from(value < 0.0));
    if places < DIGITS {
        return push_with_point(out, DIGITS - places);
    }
    let leading_places = places + 1 - DIGITS;
    if leading_places <= MAX_LEADING_PLACES {
        out.push_prefix(b"0.000", 1 + leading_places);
        out.push_prefix(&text.to_le_bytes(), len);
    } else {
        let exponent = leading_places as u8;
        push_with_point(out, 1);
        out.push(&[b'e', b'-', b'0' + exponent / 10, b'0' + exponent % 10]);
    }
}

/// A positive number as a whole number of six digits, and how many decimal places those have.
/// Returns `None` if the fast path cannot be sure.
#[inline(always)]
fn six_digits(value: f64) -> Option<(u64, usize)> {
    // 1233 / 4096 is just below log₁₀ 2, and the estimate is the decimal exponent or one less.
    let binary_exponent = (value.to_bits() >> 52) as i32 - 1023;
    let estimate = (binary_exponent * 1233) >> 12;
    let mut places = usize::try_from(DIGITS as i32 - 1 - estimate).ok()?;
    let is_too_long = value * POWERS_OF_TEN.get(places)? >= POWERS_OF_TEN[DIGITS];
    places = places.checked_sub(usize::from(is_too_long))?;

    let scaled = value * POWERS_OF_TEN[places];
    let rounded = scaled + ROUNDER - ROUNDER;
    if (scaled - rounded).abs() > 0.5 - TIE_MARGIN {
        let is_exact = places <= MAX_EXACT_PLACES && f64::from(value as f32) == value;
        if !is_exact {
            return None;
        }
    }

    // 999,999.7 rounds to a number of seven digits.
    if rounded == POWERS_OF_TEN[DIGITS] {
        return Some((POWERS_OF_TEN[DIGITS - 1] as u64, places.checked_sub(1)?));
    }
    Some((u64::from(rounded as u32), places))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_path_matches_the_slow_one() {
        let floats = (0..u32::MAX).step_by(40_009).map(f32::from_bits);
        let ties = (1..20_000).map(|count| f64::from(count) / 128.0);
        let near_ties = (1..20_000).map(|count| 1.000_005 + f64::from(count) / 1e5);
        let powers = (-20..9).map(|exponent| 10_f64.powi(exponent));
        let near_powers = powers.flat_map(|power| [power, power.next_down(), power * 0.999_999_5]);

        let mut out = Buffer::default();
        let values = floats.map(f64::from).chain(ties).chain(near_ties);
        for value in values.chain(near_powers) {
            out.clear();
            general(&mut out, value);
            assert_eq!(str::from_utf8(out.bytes()), Ok(&*text::general(value)));
        }
    }
}
