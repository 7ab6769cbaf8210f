//! Strings. Positions count code points.

use polyvm_vm::{Native, Text, native};

fn length(text: &Text) -> usize {
    if text.is_ascii() {
        text.as_str().len()
    } else {
        text.as_str().chars().count()
    }
}

/// The byte at which a position starts, if it is within the text or at its end.
fn byte_of(text: &Text, position: i64) -> Option<usize> {
    let position = usize::try_from(position).ok()?;
    let string = text.as_str();
    if text.is_ascii() {
        return (position <= string.len()).then_some(position);
    }
    string
        .char_indices()
        .map(|(at, _)| at)
        .chain([string.len()])
        .nth(position)
}

fn replace_ignoring_case(text: &str, old: &str, new: &str) -> String {
    let mut replaced = String::new();
    let mut rest = text.chars();
    while !rest.as_str().is_empty() {
        let mut after = rest.clone();
        if old.chars().all(|wanted| {
            after
                .next()
                .is_some_and(|found| found.to_lowercase().eq(wanted.to_lowercase()))
        }) {
            replaced += new;
            rest = after;
        } else {
            replaced.extend(rest.next());
        }
    }
    replaced
}

pub(super) static NATIVES: &[Native] = &[
    native!(
        "String->length(): Int",
        "The number of code points.",
        |_, text: &Text| -> i64 { length(text) as i64 }
    ),
    native!(
        "String->plus(other: String): String",
        "`+`: one after the other.",
        |_, a: &str, b: &str| -> String { [a, b].concat() }
    ),
    native!(
        "String->compare(other: String): Int",
        "-1, 0 or 1, by code point.",
        |_, a: &str, b: &str| -> i64 { a.cmp(b) as i64 }
    ),
    native!(
        "String->to_upper(): String",
        "In capitals.",
        |_, text: &str| -> String { text.to_uppercase() }
    ),
    native!(
        "String->to_lower(): String",
        "In small letters.",
        |_, text: &str| -> String { text.to_lowercase() }
    ),
    native!(
        "String->find(part: String, from: Int): Int",
        "The first place of `part` at or after `from`, or -1.",
        |_, text: &Text, part: &str, from: i64| -> i64 {
            let found = byte_of(text, from.max(0))
                .and_then(|start| Some(start + text.as_str()[start..].find(part)?));
            found.map_or(-1, |at| if text.is_ascii() { at } else { text.as_str()[..at].chars().count() } as i64)
        }
    ),
    native!(
        "String->_substring(start: Int, end: Int): String",
        "",
        |_, text: &Text, start: i64, end: i64| -> String {
            let bytes = byte_of(text, start)
                .zip(byte_of(text, end))
                .filter(|(start, end)| start <= end);
            let outside = || {
                format!(
                    "the substring from {start} to {end} is out of range for a length of {}",
                    length(text)
                )
            };
            bytes
                .map(|(start, end)| text.as_str()[start..end].to_owned())
                .ok_or_else(outside)?
        }
    ),
    native!(
        "String->replace(old: String, new: String, ignore_case: Boolean): String",
        "With every `old` replaced.",
        |_, text: &str, old: &str, new: &str, ignore_case: bool| -> String {
            if ignore_case && !old.is_empty() {
                replace_ignoring_case(text, old, new)
            } else {
                text.replace(old, new)
            }
        }
    ),
];
