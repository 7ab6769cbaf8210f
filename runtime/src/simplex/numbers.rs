//! The built-ins for numbers that have no instruction of their own. Angles are in degrees.

use polyvm_vm::{Fault, Native, native};

use crate::arithmetic::{power, remainder};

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
