//! The natives for Blox's numbers and text. Its ints and floats have 32 bits, and its chars are
//! UTF-16 units.

use polyvm_vm::{Fault, MAX_ARRAY_WORDS, Native, Object, Param, Text, check_available, native};

use crate::World;
use crate::arithmetic::{power, remainder};

/// A float as `print` writes it: the shortest decimal that reads back as the same 32 bits.
pub fn float_text(value: f64) -> String {
    match value as f32 {
        value if value.is_nan() => "nan".to_owned(),
        value if value.is_finite() && value.fract() == 0.0 => format!("{value}.0"),
        value => value.to_string(),
    }
}

/// The text of some UTF-16 units.
pub fn chars_text(chars: impl IntoIterator<Item = i64>) -> String {
    String::from_utf16_lossy(&Vec::from_iter(chars.into_iter().map(|unit| unit as u16)))
}

/// Fails unless an array of `size` can exist and can hold `items` values.
fn check_size(size: i64, items: i64) -> Result<(), Fault> {
    match size {
        ..=0 => Err(format!("an array needs at least one element, not {size}").into()),
        _ if size > MAX_ARRAY_WORDS as i64 => Err(Fault::ArraySize(size)),
        _ if size < items => Err(format!("{items} values do not fit in an array of {size}").into()),
        _ => Ok(()),
    }
}

/// The number of UTF-16 units.
fn length(text: &Text) -> i64 {
    text.utf16_len() as i64
}

pub static INT_POWER: Native = native! {
    "blox/int_power",
    "`^`, which wraps.",
    |_, base: i64, exponent: i64| -> i64 {
        let exponent = u32::try_from(exponent)
            .map_err(|_| format!("an int cannot be raised to the negative power {exponent}"))?;
        (base as i32).wrapping_pow(exponent).into()
    }
};

pub static FLOAT_POWER: Native = native! {
    "blox/float_power",
    "`^`",
    |_, base: f64, exponent: f64| -> f64 {
        power(base, exponent)
    }
};

pub static FLOAT_REMAINDER: Native = native! {
    "blox/float_remainder",
    "`%`",
    |_, a: f64, b: f64| -> f64 {
        remainder(a, b)
    }
};

pub static TO_INT: Native = native! {
    "blox/to_int",
    "`(int)`, which saturates.",
    |_, value: f64| -> i64 {
        (value as i32).into()
    }
};

pub static TO_CHAR: Native = native! {
    "blox/to_char",
    "`(char)`",
    |_, value: i64| -> i64 {
        (value as u16).into()
    }
};

pub static CHECK_SIZE: Native = native! {
    "blox/check_size",
    "Refuses an array that cannot hold its items.",
    |_, size: i64, items: i64| {
        check_size(size, items)?
    }
};

pub static CHECK_LENGTH: Native = native! {
    "blox/check_length",
    "Refuses an array that is not of its declared size.",
    |_, size: i64, length: i64| {
        check_size(size, 0)?;
        if length != size {
            return Err(format!(
                "this array is declared with a size of {size}, but is given one of {length}"
            )
            .into());
        }
    }
};

pub static SAME_TEXT: Native = native! {
    "blox/same_text",
    "`==`",
    |_, a: &Text, b: &Text| -> bool {
        a.equals(b)
    }
};

pub static LENGTH: Native = native! {
    "blox/length",
    "A string's `.size`.",
    |_, text: &Text| -> i64 {
        length(text)
    }
};

pub static CHAR_AT: Native = native! {
    "blox/char_at",
    "A string's `[]`, which may be just past its end.",
    |_, text: &Text, index: i64| -> i64 {
        let len = length(text);
        if !(0..=len).contains(&index) {
            return Err(Fault::Index { index, len });
        }
        text.utf16_unit(index as usize).map_or(0, i64::from)
    }
};

pub static CHARS: Native = native! {
    "blox/chars",
    "A string as an array of this size, with its final 0.",
    |_, text: &Text, size: i64| -> Vec<i64> {
        check_size(size, length(text) + 1)?;
        // The elements are held twice for a moment, as they are copied to the heap.
        check_available(2 * size_of::<i64>() * size as usize)?;
        let units = text.as_str().encode_utf16().map(i64::from);
        units
            .chain(std::iter::repeat(0))
            .take(size as usize)
            .collect()
    }
};

pub static TEXT_OF_INT: Native = native! {
    "blox/text_of_int",
    "For `print`.",
    |_, value: i64| -> String {
        value.to_string()
    }
};

pub static TEXT_OF_FLOAT: Native = native! {
    "blox/text_of_float",
    "For `print`.",
    |_, value: f64| -> String {
        float_text(value)
    }
};

pub static TEXT_OF_CHAR: Native = native! {
    "blox/text_of_char",
    "For `print`.",
    |_, unit: i64| -> String {
        chars_text([unit])
    }
};

pub static TEXT_OF_CHARS: Native = native! {
    "blox/text_of_chars",
    "For `print`.",
    |_, array: Object<'_>| -> String {
        let units = array.items().map_while(|unit| i64::from_value(unit).ok());
        chars_text(units.take_while(|&unit| unit != 0))
    }
};

pub static PRINT: Native = native! {
    "blox/print",
    "Ends the line, unless the text ends in a space or does so itself.",
    |call, text: &str| {
        let ending = if text.ends_with([' ', '\n']) {
            ""
        } else {
            "\n"
        };
        call.host::<World>()?.services.printer.print(text, ending)?;
    }
};
