//! Golden numbers: a + bφ for whole a and b, where φ is the golden ratio.
//!
//! Since φ² = φ + 1, sums and products have the same form, and so does 1/φ = φ - 1. Arithmetic is
//! therefore exact, and two paths that should end at the same ball always do.

use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

const PHI: f64 = 1.618_033_988_749_895;

/// The number a + bφ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Golden<T> {
    pub a: T,
    pub b: T,
}

/// A golden number with 64-bit parts. Its operators do not check for overflow.
pub type SmallGolden = Golden<i64>;

/// A golden number of any size.
pub type BigGolden = Golden<BigInt>;

impl<T: Add<Output = T>> Add for Golden<T> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            a: self.a + other.a,
            b: self.b + other.b,
        }
    }
}

impl<T: Sub<Output = T>> Sub for Golden<T> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self {
            a: self.a - other.a,
            b: self.b - other.b,
        }
    }
}

impl<T: Neg<Output = T>> Neg for Golden<T> {
    type Output = Self;
    fn neg(self) -> Self {
        Self {
            a: -self.a,
            b: -self.b,
        }
    }
}

impl<T: Clone + Add<Output = T> + Mul<Output = T>> Mul for Golden<T> {
    type Output = Self;
    fn mul(self, Self { a: c, b: d }: Self) -> Self {
        let Self { a, b } = self;
        Self {
            a: a.clone() * c.clone() + b.clone() * d.clone(),
            b: b.clone() * c + (a + b) * d,
        }
    }
}

impl SmallGolden {
    pub(crate) const ZERO: Self = Self::new(0, 0);
    pub const ONE: Self = Self::new(1, 0);
    pub(crate) const PHI: Self = Self::new(0, 1);
    /// 1/φ
    pub(crate) const INVERSE_PHI: Self = Self::new(-1, 1);

    pub const fn new(a: i64, b: i64) -> Self {
        Self { a, b }
    }

    /// Half of a number whose parts are both even.
    pub(super) fn halved(self) -> Self {
        Self::new(self.a / 2, self.b / 2)
    }

    pub fn checked_mul(self, other: Self) -> Option<Self> {
        let shared = self.b.checked_mul(other.b)?;
        let mixed = self
            .a
            .checked_mul(other.b)?
            .checked_add(self.b.checked_mul(other.a)?)?;
        Some(Self::new(
            self.a.checked_mul(other.a)?.checked_add(shared)?,
            mixed.checked_add(shared)?,
        ))
    }

    /// The exact quotient, if there is one and it fits.
    pub(super) fn checked_div(self, divisor: Self) -> Option<Self> {
        // Multiplying above and below by the conjugate makes the divisor whole.
        let conjugate = Self::new(divisor.a + divisor.b, -divisor.b);
        let norm = divisor.checked_mul(conjugate)?.a;
        let Self { a, b } = self.checked_mul(conjugate)?;
        (a.checked_rem(norm)? == 0 && b % norm == 0).then(|| Self::new(a / norm, b / norm))
    }

    /// φ to the power `exponent`, if that fits.
    pub fn power(exponent: i32) -> Option<Self> {
        let base = if exponent < 0 {
            Self::INVERSE_PHI
        } else {
            Self::PHI
        };
        (0..exponent.unsigned_abs()).try_fold(Self::ONE, |power, _| power.checked_mul(base))
    }

    pub(crate) fn to_f64(self) -> f64 {
        let a = i128::from(self.a);
        let b = i128::from(self.b);
        to_f64_stably(a as f64, b as f64, || {
            ((a * a - b * b).saturating_add(a * b)) as f64
        })
    }
}

/// Evaluates a + bφ without catastrophic cancellation. If the signs differ, the terms can be huge
/// and their sum tiny, as in φ⁻⁹⁰. The terms of the conjugate, a - b/φ, then have one sign, so this
/// divides the exact `norm` by that.
fn to_f64_stably(a: f64, b: f64, norm: impl FnOnce() -> f64) -> f64 {
    if a * b >= 0.0 {
        a + b * PHI
    } else {
        norm() / (a - b / PHI)
    }
}

impl From<SmallGolden> for BigGolden {
    fn from(small: SmallGolden) -> Self {
        Self {
            a: small.a.into(),
            b: small.b.into(),
        }
    }
}

impl BigGolden {
    pub(crate) fn power(exponent: i32) -> Self {
        let base = Self::from(if exponent < 0 {
            SmallGolden::INVERSE_PHI
        } else {
            SmallGolden::PHI
        });

        // Square and multiply, from the highest bit down.
        let mut power = Self::from(SmallGolden::ONE);
        for bit in (0..u32::BITS).rev() {
            power = power.clone() * power;
            if exponent.unsigned_abs() >> bit & 1 == 1 {
                power = power * base.clone();
            }
        }
        power
    }

    pub fn to_small(&self) -> Option<SmallGolden> {
        Some(SmallGolden::new(self.a.to_i64()?, self.b.to_i64()?))
    }

    pub(crate) fn to_f64(&self) -> f64 {
        let float = |integer: &BigInt| integer.to_f64().unwrap_or(f64::NAN);
        to_f64_stably(float(&self.a), float(&self.b), || float(&self.norm()))
    }

    /// The length of the longer part.
    pub(super) fn bits(&self) -> u64 {
        self.a.bits().max(self.b.bits())
    }

    /// About how many bytes the digits of the two parts take.
    pub(super) fn heap_bytes(&self) -> usize {
        self.bits() as usize / 4
    }

    pub(super) fn is_zero(&self) -> bool {
        self.a.is_zero() && self.b.is_zero()
    }

    /// The product of the number and its conjugate, which is whole.
    fn norm(&self) -> BigInt {
        &self.a * &self.a + &self.a * &self.b - &self.b * &self.b
    }

    /// `self / divisor`, for a small divisor that is not zero.
    pub(crate) fn over(self, divisor: SmallGolden) -> Ratio {
        // Multiplying above and below by the conjugate makes the denominator whole.
        let conjugate = SmallGolden::new(divisor.a + divisor.b, -divisor.b);
        let norm = (divisor * conjugate).a;
        let Self { a, b } = self * conjugate.into();

        // Reduce to lowest terms, with a positive denominator.
        let divides = |&factor: &i64| {
            norm % factor == 0 && (&a % factor).is_zero() && (&b % factor).is_zero()
        };
        let common = (1..=norm.abs()).rev().find(divides).unwrap_or(1) * norm.signum();
        Ratio {
            numerator: Self {
                a: a / common,
                b: b / common,
            },
            denominator: norm / common,
        }
    }

    /// The coordinate that a doubled one stands for.
    pub fn half(self) -> Ratio {
        self.over(SmallGolden::new(2, 0))
    }
}

/// A golden number over a positive whole number, in lowest terms. It displays as `2+3φ` or
/// `(1-φ)/2`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ratio {
    pub numerator: BigGolden,
    pub denominator: i64,
}

impl Ratio {
    pub fn to_f64(&self) -> f64 {
        self.numerator.to_f64() / self.denominator as f64
    }

    /// The JSON array `[a,b,denominator]`.
    pub(crate) fn to_json(&self) -> String {
        format!(
            "[{},{},{}]",
            self.numerator.a, self.numerator.b, self.denominator
        )
    }

    /// A JSON array of `ratios`.
    pub fn list_to_json(ratios: &[Self]) -> String {
        let items: Vec<_> = ratios.iter().map(Self::to_json).collect();
        format!("[{}]", items.join(","))
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Golden { a, b } = &self.numerator;
        let multiple = if b.abs().is_one() {
            "φ".to_owned()
        } else {
            format!("{}φ", b.abs())
        };
        let sign = if b.is_negative() { "-" } else { "+" };
        let numerator = match (a.is_zero(), b.is_zero()) {
            (_, true) => a.to_string(),
            (true, false) => format!("{}{multiple}", sign.trim_matches('+')),
            (false, false) if self.denominator == 1 => format!("{a}{sign}{multiple}"),
            (false, false) => format!("({a}{sign}{multiple})"),
        };
        f.pad(&if self.denominator == 1 {
            numerator
        } else {
            format!("{numerator}/{}", self.denominator)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powers_agree_in_both_widths_and_keep_their_precision() {
        for exponent in [-90, -7, 0, 1, 12, 90] {
            let small = SmallGolden::power(exponent).unwrap();
            assert_eq!(BigGolden::power(exponent), small.into());
            assert!((small.to_f64() / PHI.powi(exponent) - 1.0).abs() < 1e-12);
        }
        assert_eq!(SmallGolden::power(93), None);
        assert!((BigGolden::power(-300).to_f64() / PHI.powi(-300) - 1.0).abs() < 1e-12);
    }

    #[test]
    fn ratios_print_in_lowest_terms() {
        let halves = [(4, 6), (1, -1), (0, -2), (3, 0), (0, 0)]
            .map(|(a, b)| BigGolden::from(SmallGolden::new(a, b)).half().to_string());
        assert_eq!(halves, ["2+3φ", "(1-φ)/2", "-φ", "3/2", "0"]);
    }
}
