//! The operations on numbers for which Rust has no operator with just the VM's meaning.

use crate::error::Fault;

/// `value`, if it can be divided by.
#[inline(always)]
pub(crate) fn divisor(value: i64) -> Result<i64, Fault> {
    if value == 0 {
        Err(Fault::DivisionByZero)
    } else {
        Ok(value)
    }
}

/// `value` rounded towards zero, if that is an integer of 64 bits.
#[inline(always)]
pub(crate) fn truncate(value: f64) -> Result<i64, Fault> {
    let range = i64::MIN as f64..-(i64::MIN as f64);
    if range.contains(&value) {
        Ok(value as i64)
    } else {
        Err(Fault::NotAnInteger)
    }
}

/// IEEE 754's `minimum`. Unlike [`f64::min`], it gives NaN if either is NaN, and puts -0 below 0.
#[inline(always)]
pub(crate) fn minimum(a: f64, b: f64) -> f64 {
    if a < b {
        a
    } else if b < a {
        b
    } else if a == b {
        f64::from_bits(a.to_bits() | b.to_bits())
    } else {
        a + b
    }
}

/// IEEE 754's `maximum`, which is the mirror image of [`minimum`].
#[inline(always)]
pub(crate) fn maximum(a: f64, b: f64) -> f64 {
    -minimum(-a, -b)
}
