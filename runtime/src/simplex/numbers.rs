//! The built-ins for numbers that have no instruction of their own. Angles are in degrees.

use polyvm_vm::{Fault, Native, native};

/// Below this many degrees, a whole number of turns is exact as a float.
const MAX_EXACT_DEGREES: f64 = (1_u64 << 52) as f64;

/// `degrees % 360.0`, several times as fast. A distance field may take millions of sines.
#[inline]
fn within_turn(degrees: f64) -> f64 {
    let size = degrees.abs();
    let rest = size - 360.0 * (size / 360.0) as i64 as f64;
    if size < MAX_EXACT_DEGREES && rest >= 0.0 {
        rest.copysign(degrees)
    } else {
        degrees % 360.0
    }
}

/// The sine or the cosine of an angle in degrees, made exact at right angles.
#[inline]
fn circular(function: impl Fn(f64) -> f64, degrees: f64) -> f64 {
    let reduced = within_turn(degrees);
    let value = function(reduced.to_radians());
    if matches!(reduced.abs(), 0.0 | 90.0 | 180.0 | 270.0) && degrees != 0.0 {
        // Adding zero turns -0 into 0.
        value.round() + 0.0
    } else {
        value
    }
}

/// The sine and cosine of an angle in degrees. They are exact at right angles.
pub(super) fn sin_cos(degrees: f64) -> (f64, f64) {
    (circular(f64::sin, degrees), circular(f64::cos, degrees))
}

pub(super) static NATIVES: &[Native] = &[
    native! {
        "Int->pow(exponent: Int): Int",
        "`^`. A negative exponent is an error.",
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
        "`%`, with the sign of the target.",
        |_, a: f64, b: f64| -> f64 { a % b }
    },
    native! {
        "Float->pow(exponent: Float): Float",
        "`^`",
        |_, a: f64, b: f64| -> f64 { a.powf(b) }
    },
    native! {
        "Float->sin(): Float",
        "The sine of so many degrees.",
        |_, x: f64| -> f64 { circular(f64::sin, x) }
    },
    native! {
        "Float->cos(): Float",
        "The cosine of so many degrees.",
        |_, x: f64| -> f64 { circular(f64::cos, x) }
    },
    native! {
        "Float->tan(): Float",
        "The tangent of so many degrees.",
        |_, x: f64| -> f64 { (x % 180.0).to_radians().tan() }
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
        "The angle of (x, target), in degrees.",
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_remainder_is_exact() {
        let turns = (0..60).map(|power| 360.0 * 1.9_f64.powi(power).round());
        for size in turns.flat_map(|at| [at.next_down(), at, at.next_up(), at / 7.0, 0.0]) {
            for degrees in [size, -size] {
                assert_eq!(within_turn(degrees).to_bits(), (degrees % 360.0).to_bits());
            }
        }
    }
}
