//! Parsers for the values of options. clap shows their errors after the value that was refused.

use std::ops::RangeInclusive;
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser};
use polyvm_compiler::LANGUAGES;
use polyvm_export::FORMATS;

/// A square picture of this side already takes a gigabyte, at four bytes a pixel.
const MAX_PICTURE_SIDE: u32 = 16_384;

/// Wide enough for any real object, and it keeps out zero, infinity and NaN.
const LENGTHS: RangeInclusive<f64> = 1e-9..=1e9;

/// Accepts the name or the extension of any format.
pub(super) fn formats() -> PossibleValuesParser {
    let values = FORMATS.iter().map(|format| {
        PossibleValue::new(format.name)
            .alias(format.extension)
            .help(format.about)
    });
    values.into()
}

/// Accepts the name or the extension of any language.
pub(super) fn languages() -> PossibleValuesParser {
    let values = LANGUAGES
        .iter()
        .map(|language| PossibleValue::new(language.name).alias(language.extension));
    values.into()
}

/// Reads `FIRST..LAST`, which includes both ends, or a single seed.
pub(super) fn parse_seeds(text: &str) -> Result<RangeInclusive<u32>, String> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("write FIRST..LAST, as in 1..16, the lower first".to_owned()),
    }
}

pub(super) fn parse_define(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err("write NAME=VALUE".to_owned()),
    }
}

pub(super) fn parse_count_or_all(text: &str) -> Result<u64, String> {
    if text == "all" {
        return Ok(u64::MAX);
    }
    text.parse()
        .map_err(|_| "write a whole number, or `all`".to_owned())
}

pub(super) fn parse_picture_size(text: &str) -> Result<[u32; 2], String> {
    let sides = 1..=MAX_PICTURE_SIDE;
    if let Some((width, height)) = text.split_once(['x', 'X'])
        && let Ok(width) = width.parse()
        && let Ok(height) = height.parse()
        && sides.contains(&width)
        && sides.contains(&height)
    {
        return Ok([width, height]);
    }
    Err(format!(
        "write WIDTHxHEIGHT, as in 1024x768, each from 1 to the limit of {MAX_PICTURE_SIDE}"
    ))
}

pub(super) fn parse_length(text: &str) -> Result<f64, String> {
    match text.parse() {
        Ok(length) if LENGTHS.contains(&length) => Ok(length),
        _ => Err("write a length from 1e-9 to 1e9".to_owned()),
    }
}

pub(super) fn parse_seconds(text: &str) -> Result<Duration, String> {
    match text.parse().map(Duration::try_from_secs_f64) {
        Ok(Ok(duration)) if !duration.is_zero() => Ok(duration),
        _ => Err("write a number of seconds above 0".to_owned()),
    }
}
