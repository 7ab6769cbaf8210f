//! The built-ins for strings.
//!
//! Strings are UTF-8, but positions count code points.

use polyvm_vm::{Fault, Native, NewText, Text, native};

/// The position of the first `part` at or after the position `from`.
fn find(text: &Text, part: &str, from: usize) -> Option<usize> {
    let rest = &text.as_str()[text.byte_offset(from)?..];
    let skipped = &rest[..rest.find(part)?];
    Some(from + skipped.chars().count())
}

#[cold]
fn out_of_range(text: &Text, start: i64, end: i64) -> Fault {
    let len = text.char_count();
    format!("the substring from {start} to {end} is out of range for a length of {len}").into()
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
        "The number of characters, counted as Unicode code points.",
        |_, text: &Text| -> i64 { text.char_count() as i64 }
    },
    native! {
        "String->plus(other: String): String",
        "`+`: the one string followed by the other.",
        |call, a: &Text, b: &Text| -> NewText<'_> { call.concat(a, b)? }
    },
    native! {
        "String->eq(other: String): Boolean",
        "`==`: whether they have the same characters.",
        |_, a: &Text, b: &Text| -> bool { a.equals(b) }
    },
    native! {
        "String->compare(other: String): Int",
        "-1, 0 or 1, as it sorts before, with or after `other` by code point.",
        |_, a: &str, b: &str| -> i64 { a.cmp(b) as i64 }
    },
    native! {
        "String->to_upper(): String",
        "The same text in capitals.",
        |_, text: &str| -> String { text.to_uppercase() }
    },
    native! {
        "String->to_lower(): String",
        "The same text in small letters.",
        |_, text: &str| -> String { text.to_lowercase() }
    },
    native! {
        "String->find(part: String, from: Int): Int",
        "Where `part` first occurs at or after the place `from`, or -1 if it does not.",
        |_, text: &Text, part: &str, from: i64| -> i64 {
            find(text, part, from.max(0) as usize).map_or(-1, |position| position as i64)
        }
    },
    native! {
        "String->_substring(start: Int, end: Int): String",
        "",
        |call, text: &Text, start: i64, end: i64| -> NewText<'_> {
            // A negative position becomes one that is far too large.
            let part = call.substring(text, start as usize..end as usize);
            part.ok_or_else(|| out_of_range(text, start, end))?
        }
    },
    native! {
        "String->replace(old: String, new: String, ignore_case: Boolean): String",
        "The text with every `old` replaced by `new`, in any letter case if `ignore_case` is \
         true.",
        |_, text: &str, old: &str, new: &str, ignore_case: bool| -> String {
            if ignore_case && !old.is_empty() {
                replace_ignoring_case(text, old, new)
            } else {
                text.replace(old, new)
            }
        }
    },
];
