//! The built-ins for numbers that have no instruction of their own. Angles are in degrees.

use polyvm_vm::{Fault, Native, native};

use crate::arithmetic::{nearest_whole, power, remainder};

/// The sines of 0, 90, 180 and 270 degrees.
const RIGHT_ANGLE_SINES: [f64; 4] = [0.0, 1.0, 0.0, -1.0];

/// `function`, which is the sine of an angle plus so many `right_angles`, for an angle in degrees.
/// It is exact at right angles.
#[inline(always)]
fn sinusoid(degrees: f64, right_angles: i32, function: impl Fn(f64) -> f64) -> f64 {
    let angle = remainder(degrees, 360.0);
    // The sine of -0 is -0, so zero is left to the function.
    if nearest_whole(angle.abs() * 90f64.recip()) * 90.0 == angle.abs() && degrees != 0.0 {
        RIGHT_ANGLE_SINES[(angle as i32 / 90 + right_angles).rem_euclid(4) as usize]
    } else {
        function(angle.to_radians())
    }
}

#[inline(always)]
fn sin(degrees: f64) -> f64 {
    sinusoid(degrees, 0, f64::sin)
}

#[inline(always)]
fn cos(degrees: f64) -> f64 {
    sinusoid(degrees, 1, f64::cos)
}

/// The sine and cosine of an angle in degrees. They are exact at right angles.
pub(super) fn sin_cos(degrees: f64) -> (f64, f64) {
    (sin(degrees), cos(degrees))
}

pub(super) static NATIVES: &[Native] = &[
    native! {
        "Int->pow(exponent: Int): Int",
        "`^`: the number to this power. A negative exponent is an error.",
        |_, base: i64, exponent: i64| -> i64 {
            if exponent < 0 {
                let message = format!(
                    "an Int cannot be raised to the negative power {exponent}; make it a Float"
                );
                return Err(message.into());
            }
            // Only 0, 1 and -1 have a 64th power that fits, and for them only the parity matters.
            let exponent = exponent.min(64 + exponent % 2);
            base.checked_pow(exponent as u32).ok_or(Fault::Overflow)?
        }
    },
    native! {
        "Float->mod(other: Float): Float",
        "`%`: the remainder, which has the sign of the left side.",
        |_, a: f64, b: f64| -> f64 { remainder(a, b) }
    },
    native! {
        "Float->pow(exponent: Float): Float",
        "`^`: the number to this power.",
        |_, a: f64, b: f64| -> f64 { power(a, b) }
    },
    native! {
        "Float->sin(): Float",
        "The sine of so many degrees.",
        |_, x: f64| -> f64 { sin(x) }
    },
    native! {
        "Float->cos(): Float",
        "The cosine of so many degrees.",
        |_, x: f64| -> f64 { cos(x) }
    },
    native! {
        "Float->tan(): Float",
        "The tangent of so many degrees.",
        |_, x: f64| -> f64 { remainder(x, 180.0).to_radians().tan() }
    },
    native! {
        "Float->asin(): Float",
        "The inverse sine, in degrees.",
        |_, x: f64| -> f64 { x.asin().to_degrees() }
    },
    native! {
        "Float->acos(): Float",
        "The inverse cosine, in degrees.",
        |_, x: f64| -> f64 { x.acos().to_degrees() }
    },
    native! {
        "Float->atan(): Float",
        "The inverse tangent, in degrees.",
        |_, x: f64| -> f64 { x.atan().to_degrees() }
    },
    native! {
        "Float->atan2(x: Float): Float",
        "The angle in degrees from the x axis to the point (x, this number).",
        |_, y: f64, x: f64| -> f64 { y.atan2(x).to_degrees() }
    },
    native! {
        "Float->exp(): Float",
        "e to this power.",
        |_, x: f64| -> f64 { x.exp() }
    },
    native! {
        "Float->ln(): Float",
        "The natural logarithm.",
        |_, x: f64| -> f64 { x.ln() }
    },
    native! {
        "Float->_round(): Float",
        "",
        |_, x: f64| -> f64 { x.round() }
    },
];
