//! Symbolic complex numbers, which serve as the language's numbers, points and vectors.
//!
//! A complex number that happens to be real costs no more than a real one. Its imaginary part is
//! the constant zero, which the graph folds away.

use std::f64::consts::FRAC_PI_2;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::graph::{Binary, ExprGraph, NodeId, Real, Unary};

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
    /// The nodes of the real and imaginary parts.
    pub fn ids(self) -> [NodeId; 2] {
        [self.re.id, self.im.id]
    }

    /// The number whose parts are these nodes of `graph`.
    pub fn from_ids(graph: &'g ExprGraph, [re, im]: [NodeId; 2]) -> Self {
        Self {
            re: graph.real(re),
            im: graph.real(im),
        }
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

    /// Multiplies by i, which turns a vector a quarter turn counter-clockwise.
    pub fn times_i(self) -> Self {
        Self {
            re: -self.im,
            im: self.re,
        }
    }

    pub fn dot(self, other: Self) -> Real<'g> {
        self.re * other.re + self.im * other.im
    }

    /// The cross product as plane vectors. It is positive if `other` points to the left of this.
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
        // Subtracting in a fixed order makes AB and BA one node.
        let difference = if self.ids() < other.ids() {
            other - self
        } else {
            self - other
        };
        difference.abs()
    }

    /// The vector of length 1 in the same direction.
    pub fn unit(self) -> Self {
        self / Self::from(self.abs())
    }

    /// The angle from the positive real axis, from -π to π.
    fn argument(self) -> Real<'g> {
        if self.im.is_zero() && self.re.is_not_negative() {
            self.im
        } else {
            self.im.combine(Binary::Atan2, self.re)
        }
    }

    /// `e^(iz)`. For a real `z`, multiplying by this turns a point through that angle.
    pub fn rotation(self) -> Self {
        let turn = Self {
            re: self.re.apply(Unary::Cos),
            im: self.re.apply(Unary::Sin),
        };
        turn * (-self.im).apply(Unary::Exp)
    }

    /// The principal value of the power `numerator / denominator`.
    pub fn power(self, numerator: i32, denominator: i32) -> Self {
        if numerator % denominator != 0 {
            let exponent = f64::from(numerator) / f64::from(denominator);
            let size = self.abs().combine(Binary::Pow, self.re.lift(exponent));
            return Self::from(self.argument() * exponent).rotation() * size;
        }

        // A whole power is built by squaring and multiplying, from the exponent's highest bit.
        let exponent = numerator / denominator;
        let bits = exponent.unsigned_abs();
        let mut power = self.lift(1.0);
        for bit in (0..u32::BITS - bits.leading_zeros()).rev() {
            power = power * power;
            if (bits >> bit) & 1 == 1 {
                power = power * self;
            }
        }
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
        let up = self.im.apply(Unary::Exp);
        let down = (-self.im).apply(Unary::Exp);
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
            return -(self.times_i() + rest.power(1, 2)).ln().times_i();
        }

        // For a real argument, the imaginary part is acosh |x| beyond ±1. It is written in terms of
        // the excess over 1, so that between -1 and 1 it is exactly zero.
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
        if self.im.is_zero() {
            return self.re.combine(Binary::Atan2, one.re).into();
        }
        let difference = (one - self.times_i()).ln() - (one + self.times_i()).ln();
        difference.times_i() * self.re.lift(0.5)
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
        let mut numerator = self;
        let mut denominator = other.re;
        if !other.im.is_zero() {
            numerator = self * other.conjugate();
            denominator = other.dot(other);
        }

        let re = numerator.re / denominator;
        // A real number stays real even when it is divided by zero.
        if numerator.im.is_zero() {
            return re.into();
        }
        Self {
            re,
            im: numerator.im / denominator,
        }
    }
}
