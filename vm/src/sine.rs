//! Sines and cosines of degrees, from a table of the whole degrees.
//!
//! An angle is a whole degree `w` and a rest `r` of at most half a degree, for which a short series
//! is enough:
//!
//! ```text
//! sin(w + r) = sin w + (cos w · sin r + sin w · (cos r - 1))
//! ```
//!
//! That is quicker than reducing the angle and calling the system's `sin`, and is the same on every
//! system. A result is within a unit in the last place of the sine of the reduced angle in radians,
//! and is nearly always the nearest double to it.
//!
//! The JIT does the same arithmetic inline, which is why the constants are public.

/// Adding this rounds a number to a whole one, which is then in the low bits of the sum. That is
/// much quicker than a conversion to an integer and back.
pub const ROUNDER: f64 = (3u64 << 51) as f64;

/// Up to this, counting an angle's turns by a multiplication errs by far less than half a degree.
pub const MAX_QUICK_DEGREES: f64 = 1e12;

/// The sines of 0 to 5 right angles.
const RIGHT_ANGLE_SINES: [f64; 6] = [0.0, 1.0, 0.0, -1.0, 0.0, 1.0];

/// The series for `cos r - 1` and for `sin r / r - 1`, as the factors of r², r⁴ and r⁶.
pub const SERIES: [[f64; 3]; 2] = [
    [-1.0 / 2.0, 1.0 / 24.0, -1.0 / 720.0],
    [-1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0],
];

/// The terms of the series that the table is made from. At a full turn the next is below 1e-35.
const TERMS: usize = 64;

/// The sine and the cosine of each whole degree up to a full turn.
pub static TABLE: [[DoubleDouble; 2]; 361] = {
    let mut table = [[DoubleDouble::ZERO; 2]; 361];
    let mut degrees = 0;
    while degrees < table.len() {
        table[degrees] = precise_sin_cos((degrees as f64).to_radians());
        degrees += 1;
    }
    table
};

/// The sine of an angle in degrees. It is exact at right angles.
#[inline]
pub fn sin(degrees: f64) -> f64 {
    let (whole, rest) = split(degrees);
    let [sin, cos] = TABLE[whole];
    let sign = 1f64.copysign(degrees);
    match right_angles(whole, rest) {
        // The sine of -0 is -0, but every other zero is positive.
        Some(count) if degrees != 0.0 => RIGHT_ANGLE_SINES[count] * sign + 0.0,
        _ => advance(sin, cos.high, rest) * sign,
    }
}

/// The cosine of an angle in degrees. It is exact at right angles.
#[inline]
pub fn cos(degrees: f64) -> f64 {
    let (whole, rest) = split(degrees);
    let [sin, cos] = TABLE[whole];
    match right_angles(whole, rest) {
        Some(count) => RIGHT_ANGLE_SINES[count + 1],
        None => advance(cos, -sin.high, rest),
    }
}

/// The sine and the cosine of an angle in degrees, unless it is a whole number of right angles.
#[inline(always)]
pub fn oblique_sin_cos(degrees: f64) -> Option<(f64, f64)> {
    let (whole, rest) = split(degrees);
    if right_angles(whole, rest).is_some() && degrees.trunc() == degrees {
        return None;
    }
    let [sin, cos] = TABLE[whole];
    let sign = 1f64.copysign(degrees);
    Some((
        advance(sin, cos.high, rest) * sign,
        advance(cos, -sin.high, rest),
    ))
}

/// How many right angles a split angle is, if it is a whole number of them.
#[inline]
fn right_angles(whole: usize, rest: f64) -> Option<usize> {
    (rest == 0.0 && whole.is_multiple_of(90)).then_some(whole / 90)
}

/// Takes the sign and the full turns from an angle. Returns the whole degree that is nearest to
/// what is left, and the rest in radians. All the subtractions are exact.
#[inline]
fn split(degrees: f64) -> (usize, f64) {
    let mut size = degrees.abs();
    if size > MAX_QUICK_DEGREES {
        size %= 360.0;
    }
    let turns = (size * (1.0 / 360.0) - 0.5 + ROUNDER) - ROUNDER;
    let angle = size - turns * 360.0;
    let shifted = angle + ROUNDER;
    let rest = angle.to_radians() - (shifted - ROUNDER).to_radians();
    // Only a NaN has bits that are out of range.
    let whole = (shifted.to_bits() as u32).min(360);
    (whole as usize, rest)
}

/// A sinusoid at `rest` past a point where it has `value` and `slope`. The small terms are added
/// first, so that only the last addition rounds by much.
#[inline]
fn advance(value: DoubleDouble, slope: f64, rest: f64) -> f64 {
    let square = rest * rest;
    let [cos_excess, sin_excess] = SERIES.map(|[a, b, c]| square * (a + square * (b + square * c)));
    let linear = slope * rest;
    value.high + (linear + (linear * sin_excess + (value.high * cos_excess + value.low)))
}

/// The sine and the cosine of `radians`, by their Taylor series.
const fn precise_sin_cos(radians: f64) -> [DoubleDouble; 2] {
    let mut sums = [DoubleDouble::ZERO; 2];
    let mut term = DoubleDouble::sum(1.0, 0.0);
    let mut power = 0;
    while power < TERMS {
        let series = 1 - power % 2;
        sums[series] = sums[series].plus(term);
        power += 1;
        // The sign changes after each term of the sine.
        let divisor = if series == 0 { -1.0 } else { 1.0 } * power as f64;
        term = term.times(radians).over(divisor);
    }
    sums
}

/// A number with twice the precision of a double: the nearest double, and what that leaves out.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct DoubleDouble {
    high: f64,
    low: f64,
}

impl DoubleDouble {
    const ZERO: Self = Self::sum(0.0, 0.0);

    /// `a + b` exactly, by Knuth's two-sum.
    const fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let b_part = high - a;
        let low = (a - (high - b_part)) + (b - b_part);
        Self { high, low }
    }

    const fn plus(self, other: Self) -> Self {
        let sum = Self::sum(self.high, other.high);
        Self::sum(sum.high, sum.low + self.low + other.low)
    }

    const fn times(self, factor: f64) -> Self {
        let product = self.high * factor;
        let error = self.high.mul_add(factor, -product);
        Self::sum(product, error + self.low * factor)
    }

    const fn over(self, divisor: f64) -> Self {
        let quotient = self.high / divisor;
        let remainder = quotient.mul_add(-divisor, self.high);
        Self::sum(quotient, (remainder + self.low) / divisor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_are_the_systems_but_for_a_rare_last_bit() {
        let angles = (-36_000..36_000).map(|step| f64::from(step) * 0.031);
        let mut differences = 0;
        for degrees in angles.clone().filter(|degrees| degrees % 90.0 != 0.0) {
            let radians = (degrees % 360.0).to_radians();
            for (ours, theirs) in [(sin(degrees), radians.sin()), (cos(degrees), radians.cos())] {
                let distance = ours.to_bits().abs_diff(theirs.to_bits());
                assert!(distance <= 1, "{ours} and {theirs} at {degrees}");
                differences += distance as usize;
            }
        }
        assert!(differences < angles.count() / 10);
    }

    #[test]
    fn special_angles_keep_their_values() {
        assert_eq!(sin(30.0), 0.49999999999999994);
        assert_eq!(cos(60.0), 0.5000000000000001);
        assert_eq!(sin(1e-300), 1e-300f64.to_radians());
        assert_eq!(sin(1e15 + 110.0), sin(30.0));
        for (degrees, wanted) in [
            (-180.0, [0.0, -1.0]),
            (270.0, [-1.0, 0.0]),
            (720.0, [0.0, 1.0]),
        ] {
            assert_eq!(
                [sin(degrees), cos(degrees)].map(f64::to_bits),
                wanted.map(f64::to_bits)
            );
        }
        assert!(sin(-0.0).is_sign_negative());
        assert!(sin(f64::NAN).is_nan() && cos(f64::INFINITY).is_nan());
    }
}
