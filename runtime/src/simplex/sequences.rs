//! The natives behind `to` with a step, `join`, and numbers as text.

use polyvm_vm::{Fault, MAX_ARRAY_WORDS, Native, Object, Value, check_available, native};

use super::checks::finite;
use super::display::{ValueWriter, float};
use super::{State, Type};
use crate::World;

/// The share of a step by which a range of Floats may overshoot. It lets `0->to(0.3, 0.1)` reach
/// its end, although three steps come to a little more.
const STEP_SLACK: f64 = 1e-9;

/// The most decimal places in a number's text, which is more than a Float has.
const MAX_DECIMALS: i64 = 100;

const ZERO_STEP: &str = "the step of a range cannot be 0";

/// Refuses a vector of `len` elements if it is too long. A negative length is an empty vector.
pub(super) fn range_len(len: i64) -> Result<i64, Fault> {
    if len > MAX_ARRAY_WORDS as i64 {
        return Err(Fault::ArraySize(len));
    }
    // The elements are held twice for a moment, as they are copied to the heap.
    check_available(2 * size_of::<i64>() * len.max(0) as usize)?;
    Ok(len)
}

pub(super) static NATIVES: &[Native] = &[
    native! {
        "_int_steps(first: Int, last: Int, step: Int): [Int]",
        "",
        |_, first: i64, last: i64, step: i64| -> Vec<i64> {
            let ahead = (i128::from(last) - i128::from(first)) * i128::from(step.signum());
            let steps = ahead.checked_div_euclid(step.unsigned_abs().into()).ok_or(ZERO_STEP)?;
            let len = range_len((steps + 1).clamp(0, i64::MAX.into()) as i64)?;
            // Every element is in range, even where the product alone is not.
            (0..len).map(|index| first.wrapping_add(index.wrapping_mul(step))).collect()
        }
    },
    native! {
        "_float_steps(first: Float, last: Float, step: Float): [Float]",
        "",
        |_, first: f64, last: f64, step: f64| -> Vec<f64> {
            if finite("a step", step)? == 0.0 {
                return Err(ZERO_STEP.into());
            }
            let steps = (finite("an end", last)? - finite("an end", first)?) / step;
            let len = range_len(((steps + STEP_SLACK).floor() + 1.0) as i64)?;
            let element = |index: i64| {
                let is_at_end = index > 0 && (index as f64 - steps).abs() <= STEP_SLACK;
                if is_at_end { last } else { first + index as f64 * step }
            };
            (0..len).map(element).collect()
        }
    },
    native! {
        "_join(values: [Any], separator: String): String",
        "",
        |call, values: Vec<Object>, separator: &str| -> String {
            let (state, services) = call.host::<World>()?.state_and_services::<State>();
            let mut writer = ValueWriter::new(&state.schema, &services.control);
            for (index, value) in values.into_iter().enumerate() {
                services.control.check()?;
                if index > 0 {
                    writer.text += separator;
                }
                writer.write(Value::Ref(Some(value)), &Type::Any)?;
            }
            writer.text
        }
    },
    native! {
        "_fixed(number: Float, decimals: Int): String",
        "",
        |_, number: f64, decimals: i64| -> String {
            if !(0..=MAX_DECIMALS).contains(&decimals) {
                let message = format!(
                    "the decimal places must be from 0 to {MAX_DECIMALS}, but are {decimals}"
                );
                return Err(message.into());
            }
            if number.is_finite() {
                format!("{number:.*}", decimals as usize)
            } else {
                float(number)
            }
        }
    },
];
