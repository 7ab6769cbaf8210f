//! The functions that expressions can call. Each has one definition, which serves both as a native
//! and for the compiler's constant folding, so a value is the same whenever it is computed.

use polyvm_vm::sine::oblique_sin_cos;
use polyvm_vm::{Native, native};

use crate::text::{general, listed};

/// A value that is this close to a whole number counts as that number where one is needed.
const WHOLE_TOLERANCE: f64 = 1e-6;

/// A function from finite numbers to a finite number.
pub struct Function {
    pub native: Native,
    apply: fn(&[f64]) -> f64,
}

impl Function {
    pub fn name(&self) -> &'static str {
        self.native.name
    }

    pub fn arity(&self) -> usize {
        self.native.params().len()
    }

    /// What the native would return for `args`, of which there must be [`Self::arity`].
    pub fn call(&self, args: &[f64]) -> Result<f64, String> {
        finite((self.apply)(args), self.name(), args)
    }
}

/// `result`, which `function` has made of `args`, unless it is not finite.
#[inline(always)]
fn finite(result: f64, function: &str, args: &[f64]) -> Result<f64, String> {
    if result.is_finite() {
        Ok(result)
    } else {
        Err(not_finite(function, args))
    }
}

#[cold]
fn not_finite(function: &str, args: &[f64]) -> String {
    let args: Vec<_> = args.iter().map(|&arg| general(arg)).collect();
    format!("`{function}` of {} is not finite", listed(&args, "and"))
}

macro_rules! function {
    ($name:literal, $doc:literal, |$($arg:ident),+| $body:expr) => {
        Function {
            native: native!($name, $doc, |_, $($arg: f64),+| -> f64 {
                finite($body, $name, &[$($arg),+])?
            }),
            apply: |args| {
                let [$($arg),+] = *args else {
                    unreachable!("the parser has counted the arguments")
                };
                $body
            },
        }
    };
}

/// The operator `%`.
pub static REMAINDER: Function =
    function!("%", "The remainder, with the divisor's sign.", |a, b| {
        remainder(a, b)
    });

/// The operator `^`.
pub static POWER: Function = function!("^", "A power.", |base, exponent| base.powf(exponent));

/// The functions that a script calls by name.
#[rustfmt::skip]
pub static FUNCTIONS: &[Function] = &[
    function!("sin", "The sine of radians.", |x| x.sin()),
    function!("cos", "The cosine of radians.", |x| x.cos()),
    function!("tan", "The tangent of radians.", |x| x.tan()),
    function!("asin", "The radians that have this sine.", |x| x.asin()),
    function!("acos", "The radians that have this cosine.", |x| x.acos()),
    function!("atan", "The radians that have this tangent.", |x| x.atan()),
    function!("atan2", "The radians from the x axis to a point.", |y, x| y.atan2(x)),
    function!("sind", "The sine of degrees.", |x| sin_cos_degrees(x).0 + 0.0),
    function!("cosd", "The cosine of degrees.", |x| sin_cos_degrees(x).1 + 0.0),
    function!("tand", "The tangent of degrees.", |x| tan_degrees(x)),
    function!("radians", "Degrees as radians.", |x| x.to_radians()),
    function!("degrees", "Radians as degrees.", |x| x.to_degrees()),
    function!("sqrt", "The square root.", |x| x.sqrt()),
    function!("exp", "A power of e.", |x| x.exp()),
    function!("log", "The natural logarithm.", |x| x.ln()),
    function!("pow", "A power.", |base, exponent| base.powf(exponent)),
    function!("hypot", "The length of (x, y).", |x, y| x.hypot(y)),
    function!("abs", "The number without its sign.", |x| x.abs()),
    function!("floor", "Rounds down.", |x| x.floor()),
    function!("ceil", "Rounds up.", |x| x.ceil()),
    function!("round", "Rounds to a whole number, and halves away from 0.", |x| x.round()),
    function!("min", "The lower number.", |a, b| if b < a { b } else { a }),
    function!("max", "The higher number.", |a, b| if b > a { b } else { a }),
    function!("clamp", "The nearest number in a range.", |x, low, high| x.max(low).min(high)),
    function!("lerp", "The number at t from p to q.", |p, q, t| p + (q - p) * t),
];

/// The sine and cosine of an angle in degrees. They are exact at right angles, which keeps aligned
/// boxes aligned, and gives the JIT zeros that cost nothing.
#[inline]
pub fn sin_cos_degrees(degrees: f64) -> (f64, f64) {
    oblique_sin_cos(degrees).unwrap_or_else(|| right_angle_sin_cos(degrees))
}

/// A zero has the sign that rounding gives it, which shows in the numbers of a file.
#[cold]
fn right_angle_sin_cos(degrees: f64) -> (f64, f64) {
    let (sin, cos) = degrees.to_radians().sin_cos();
    (sin.round(), cos.round())
}

fn tan_degrees(degrees: f64) -> f64 {
    let (sin, cos) = sin_cos_degrees(degrees);
    sin / cos + 0.0
}

/// `%` is a long loop in software. If it were inlined, the optimiser would run it before the test
/// that is meant to avoid it.
#[inline(never)]
fn slow_remainder(a: f64, b: f64) -> f64 {
    a % b
}

#[inline]
fn remainder(a: f64, b: f64) -> f64 {
    // Most operands are small whole numbers, for which the processor has an instruction.
    let fits = |value: f64| f64::from(value as i32) == value;
    let truncated = match (a as i32).checked_rem(b as i32) {
        Some(rest) if fits(a) && fits(b) => f64::from(rest),
        _ => slow_remainder(a, b) + 0.0,
    };
    if truncated != 0.0 && (truncated < 0.0) != (b < 0.0) {
        truncated + b
    } else {
        truncated
    }
}

/// The whole number that `value` stands for where one is needed. It is rounded down, unless only
/// rounding errors keep it below the next.
pub fn whole(value: f64) -> f64 {
    (value + WHOLE_TOLERANCE).floor()
}

pub static WHOLE: Native = native! {
    "whole",
    "The whole number that a value stands for where one is needed.",
    |_, value: f64| -> f64 { whole(value) }
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn right_angles_are_exact_however_large() {
        let angles = [
            0.0,
            90.0,
            -270.0,
            90.0 * 1e11,
            90.0 * 2e20,
            45.0,
            90.000_000_000_000_01,
        ];
        assert_eq!(
            angles.map(|degrees| oblique_sin_cos(degrees).is_none()),
            angles.map(|angle| angle % 90.0 == 0.0)
        );
        assert_eq!(sin_cos_degrees(-270.0), (1.0, 0.0));
    }

    #[test]
    fn a_remainder_has_the_sign_of_the_divisor() {
        let cases = [
            (7.0, 3.0),
            (-7.0, 3.0),
            (7.0, -3.0),
            (-7.5, 2.0),
            (1e10, -3.0),
        ];
        assert_eq!(
            cases.map(|(a, b)| remainder(a, b)),
            [1.0, 2.0, -2.0, 0.5, -2.0]
        );
        assert_eq!(remainder(i32::MIN.into(), -1.0), 0.0);
        assert!(REMAINDER.call(&[1.0, 0.0]).is_err());
    }
}
