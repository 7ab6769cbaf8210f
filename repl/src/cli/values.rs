//! Parsers for the values of options. clap shows their errors after the value that was refused.

use std::ops::RangeInclusive;
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser};
use polyvm_compiler::LANGUAGES;
use polyvm_session::options::MIN_DETAIL;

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

pub(super) fn parse_detail(text: &str) -> Result<u32, String> {
    let sides = text.parse().ok().filter(|&sides| sides >= MIN_DETAIL);
    sides.ok_or_else(|| format!("write a whole number of sides, at least {MIN_DETAIL}"))
}

pub(super) fn parse_count_or_all(text: &str) -> Result<u64, String> {
    if text == "all" {
        return Ok(u64::MAX);
    }
    text.parse()
        .map_err(|_| "write a whole number, or `all`".to_owned())
}

pub(super) fn parse_seconds(text: &str) -> Result<Duration, String> {
    match text.parse().map(Duration::try_from_secs_f64) {
        Ok(Ok(duration)) if !duration.is_zero() => Ok(duration),
        _ => Err("write a number of seconds above 0".to_owned()),
    }
}
