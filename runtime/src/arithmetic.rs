//! Float operations that the languages share, with quick paths for their commonest operands.

/// From here to twice this, the doubles are exactly the integers.
const FIRST_WITHOUT_FRACTION: f64 = (1u64 << 52) as f64;

/// Below this, the error of a quotient is far less than one, and its multiples are exact.
const MAX_QUICK_OPERAND: f64 = (1u64 << 48) as f64;

/// The whole number nearest to `value`, which must be from 0 to [`MAX_QUICK_OPERAND`]. Unlike
/// `f64::round`, this is never a call.
#[inline(always)]
pub(crate) fn nearest_whole(value: f64) -> f64 {
    (value + FIRST_WITHOUT_FRACTION) - FIRST_WITHOUT_FRACTION
}

/// `a % b`, bit for bit. The library's `fmod` takes one step for each bit of the quotient, which a
/// whole divisor makes needless. A constant one takes no division either.
#[inline(always)]
pub(crate) fn remainder(a: f64, b: f64) -> f64 {
    let magnitude = a.abs();
    if magnitude < b {
        return a;
    }
    if !(magnitude < MAX_QUICK_OPERAND && b >= 1.0 && nearest_whole(b) == b) {
        return a % b;
    }
    // The quotient is right or one too large, and nothing after it is rounded.
    let quotient = nearest_whole(magnitude * b.recip());
    let rest = magnitude - quotient * b;
    let rest = if rest < 0.0 { rest + b } else { rest };
    rest.copysign(a)
}

/// `base` to the power `exponent`. A square is a product, as it is where the compiler sees `x ^ 2`.
#[inline]
pub(crate) fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 {
        base * base
    } else {
        base.powf(exponent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remainder_has_the_bits_of_fmod() {
        let specials = [0.0, 5e-324, 0.3, 1e15, 1e300, f64::INFINITY, f64::NAN];
        for b in [1.0, 3.0, 360.0, 1e9 + 7.0, -2.0]
            .into_iter()
            .chain(specials)
        {
            // The dividends next to a multiple are those whose quotient may be rounded up.
            let multiples = (0..56).map(|bits| b * ((1u64 << bits) + 5) as f64);
            let near = multiples.flat_map(|a| [a.next_down(), a, a.next_up(), a / 7.0]);
            for a in near.chain(specials).flat_map(|a| [a, -a]) {
                assert_eq!(format!("{:?}", remainder(a, b)), format!("{:?}", a % b));
            }
        }
    }
}
