//! Complex expressions, which serve as numbers, points and vectors. A real one costs no more than a real does, since
//! its imaginary part folds away.

use std::f64::consts::FRAC_PI_2;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::graph::{Binary, NodeId, Real, Unary};

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Complex<'g> {
    pub re: Real<'g>,
    pub im: Real<'g>,
}

impl<'g> From<Real<'g>> for Complex<'g> {
    fn from(re: Real<'g>) -> Self {
        Self {
            re,
            im: re.lift(0.0),
        }
    }
}

impl<'g> Complex<'g> {
    pub fn ids(self) -> [NodeId; 2] {
        [self.re.id, self.im.id]
    }

    /// A real constant in the same graph.
    pub fn lift(self, value: f64) -> Self {
        self.re.lift(value).into()
    }

    pub fn conjugate(self) -> Self {
        Self {
            im: -self.im,
            ..self
        }
    }

    /// Times i: a quarter turn to the left.
    pub fn turned(self) -> Self {
        Self {
            re: -self.im,
            im: self.re,
        }
    }

    pub fn dot(self, other: Self) -> Real<'g> {
        self.re * other.re + self.im * other.im
    }

    pub fn cross(self, other: Self) -> Real<'g> {
        self.re * other.im - self.im * other.re
    }

    pub fn abs(self) -> Real<'g> {
        if self.im.is_zero() {
            self.re.abs()
        } else {
            self.dot(self).sqrt()
        }
    }

    pub fn distance(self, other: Self) -> Real<'g> {
        // One order for both, so that AB and BA are one node.
        if self.ids() < other.ids() {
            other - self
        } else {
            self - other
        }
        .abs()
    }

    pub fn unit(self) -> Self {
        self / Self::from(self.abs())
    }

    fn argument(self) -> Real<'g> {
        if self.im.is_zero() && self.re.is_not_negative() {
            self.im
        } else {
            self.im.combine(Binary::Atan2, self.re)
        }
    }

    /// e to the power of i times this.
    pub fn rotation(self) -> Self {
        Self {
            re: self.re.apply(Unary::Cos),
            im: self.re.apply(Unary::Sin),
        } * (-self.im).apply(Unary::Exp)
    }

    /// The principal value of the power `numerator / denominator`.
    pub fn power(self, numerator: i32, denominator: i32) -> Self {
        if numerator % denominator != 0 {
            let exponent = f64::from(numerator) / f64::from(denominator);
            let size = self.abs().combine(Binary::Pow, self.re.lift(exponent));
            return Self::from(self.argument() * exponent).rotation() * size;
        }
        let exponent = numerator / denominator;
        let square_and_multiply = |power: Self, bit: u32| {
            if exponent.unsigned_abs() >> bit & 1 == 1 {
                power * power * self
            } else {
                power * power
            }
        };
        let power = (0..u32::BITS - exponent.unsigned_abs().leading_zeros())
            .rev()
            .fold(self.lift(1.0), square_and_multiply);
        if exponent < 0 {
            power.reciprocal()
        } else {
            power
        }
    }

    pub fn reciprocal(self) -> Self {
        self.lift(1.0) / self
    }

    fn ln(self) -> Self {
        Self {
            re: self.abs().apply(Unary::Ln),
            im: self.argument(),
        }
    }

    /// The hyperbolic cosine and sine of the imaginary part.
    fn hyperbolic(self) -> (Real<'g>, Real<'g>) {
        let (up, down) = (self.im.apply(Unary::Exp), (-self.im).apply(Unary::Exp));
        ((up + down) * 0.5, (up - down) * 0.5)
    }

    pub fn sin(self) -> Self {
        let (cosh, sinh) = self.hyperbolic();
        Self {
            re: self.re.apply(Unary::Sin) * cosh,
            im: self.re.apply(Unary::Cos) * sinh,
        }
    }

    pub fn cos(self) -> Self {
        let (cosh, sinh) = self.hyperbolic();
        Self {
            re: self.re.apply(Unary::Cos) * cosh,
            im: -(self.re.apply(Unary::Sin) * sinh),
        }
    }

    pub fn asin(self) -> Self {
        let rest = self.lift(1.0) - self * self;
        if !self.im.is_zero() {
            return -(self.turned() + rest.power(1, 2)).ln().turned();
        }
        // Written so that the imaginary part is exactly zero from -1 to 1.
        let excess = (self.re.abs() - 1.0).positive_part();
        let im =
            (excess + 1.0 + (excess * (excess + 2.0)).sqrt()).apply(Unary::Ln) * self.re.sign();
        Self {
            re: self
                .re
                .combine(Binary::Atan2, rest.re.positive_part().sqrt()),
            im: -im,
        }
    }

    pub fn acos(self) -> Self {
        self.lift(FRAC_PI_2) - self.asin()
    }

    pub fn atan(self) -> Self {
        let one = self.lift(1.0);
        match self.im.is_zero() {
            true => self.re.combine(Binary::Atan2, one.re).into(),
            false => {
                ((one - self.turned()).ln() - (one + self.turned()).ln()).turned()
                    * self.re.lift(0.5)
            }
        }
    }
}

impl Add for Complex<'_> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            re: self.re + other.re,
            im: self.im + other.im,
        }
    }
}

impl Sub for Complex<'_> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self {
            re: self.re - other.re,
            im: self.im - other.im,
        }
    }
}

impl Neg for Complex<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        Self {
            re: -self.re,
            im: -self.im,
        }
    }
}

impl Mul for Complex<'_> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }
}

impl<'g> Mul<Real<'g>> for Complex<'g> {
    type Output = Self;
    fn mul(self, factor: Real<'g>) -> Self {
        Self {
            re: self.re * factor,
            im: self.im * factor,
        }
    }
}

impl Div for Complex<'_> {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let (above, below) = if other.im.is_zero() {
            (self, other.re)
        } else {
            (self * other.conjugate(), other.dot(other))
        };
        Self {
            re: above.re / below,
            im: if above.im.is_zero() {
                above.im
            } else {
                above.im / below
            },
        }
    }
}
