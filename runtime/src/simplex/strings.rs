//! The built-ins for strings.
//!
//! Strings are UTF-8, but positions count code points. A [`Text`] knows whether it is all ASCII, in
//! which case a position is a byte offset and needs no scan.

use polyvm_vm::{Native, Text, native};

/// The number of code points.
fn length(text: &Text) -> usize {
    if text.is_ascii() {
        text.as_str().len()
    } else {
        text.as_str().chars().count()
    }
}

/// The byte offset of a position, if that is within the text or at its end.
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

/// The position of the first `part` at or after the position `from`.
fn find(text: &Text, part: &str, from: i64) -> Option<usize> {
    let string = text.as_str();
    let start = byte_of(text, from)?;
    let found = start + string[start..].find(part)?;
    if text.is_ascii() {
        Some(found)
    } else {
        Some(string[..found].chars().count())
    }
}

/// Replaces each `old`, which must not be empty. Characters are compared one by one, since putting
/// the whole text in lower case could change its length.
fn replace_ignoring_case(text: &str, old: &str, new: &str) -> String {
    let mut replaced = String::new();
    let mut rest = text.chars();
    while !rest.as_str().is_empty() {
        let mut after = rest.clone();
        let is_match = old.chars().all(|wanted| {
            after
                .next()
                .is_some_and(|found| found.to_lowercase().eq(wanted.to_lowercase()))
        });
        if is_match {
            replaced += new;
            rest = after;
        } else {
            replaced.extend(rest.next());
        }
    }
    replaced
}

pub(super) static NATIVES: &[Native] = &[
    native! {
        "String->length(): Int",
        "The number of code points.",
        |_, text: &Text| -> i64 { length(text) as i64 }
    },
    native! {
        "String->plus(other: String): String",
        "`+`: one after the other.",
        |_, a: &str, b: &str| -> String { [a, b].concat() }
    },
    native! {
        "String->compare(other: String): Int",
        "-1, 0 or 1, by code point.",
        |_, a: &str, b: &str| -> i64 { a.cmp(b) as i64 }
    },
    native! {
        "String->to_upper(): String",
        "In capitals.",
        |_, text: &str| -> String { text.to_uppercase() }
    },
    native! {
        "String->to_lower(): String",
        "In small letters.",
        |_, text: &str| -> String { text.to_lowercase() }
    },
    native! {
        "String->find(part: String, from: Int): Int",
        "The first place of `part` at or after `from`, or -1.",
        |_, text: &Text, part: &str, from: i64| -> i64 {
            find(text, part, from.max(0)).map_or(-1, |position| position as i64)
        }
    },
    native! {
        "String->_substring(start: Int, end: Int): String",
        "",
        |_, text: &Text, start: i64, end: i64| -> String {
            match (byte_of(text, start), byte_of(text, end)) {
                (Some(from), Some(to)) if from <= to => text.as_str()[from..to].to_owned(),
                _ => {
                    let len = length(text);
                    let message = format!(
                        "the substring from {start} to {end} is out of range for a length of {len}"
                    );
                    return Err(message.into());
                }
            }
        }
    },
    native! {
        "String->replace(old: String, new: String, ignore_case: Boolean): String",
        "With every `old` replaced.",
        |_, text: &str, old: &str, new: &str, ignore_case: bool| -> String {
            if ignore_case && !old.is_empty() {
                replace_ignoring_case(text, old, new)
            } else {
                text.replace(old, new)
            }
        }
    },
];
