//! The built-ins for strings.
//!
//! Strings are UTF-8, but positions count code points.

use polyvm_vm::{Native, NewText, Text, native};

/// The position of the first `part` at or after the position `from`.
fn find(text: &Text, part: &str, from: usize) -> Option<usize> {
    let rest = &text.as_str()[text.byte_offset(from)?..];
    let skipped = &rest[..rest.find(part)?];
    Some(from + skipped.chars().count())
}

/// `text` in lower case, with as many characters as before. The one letter whose lower case is two
/// characters stays as it is.
fn folded(text: &str) -> String {
    let fold = |letter: char| {
        let mut lower = letter.to_lowercase();
        lower.next().filter(|_| lower.len() == 0).unwrap_or(letter)
    };
    text.chars().map(fold).collect()
}

/// Replaces each `old`, which must not be empty. The search is made in lower case, and the original
/// is followed a character at a time, since the two may differ in their bytes.
fn replace_ignoring_case(text: &str, old: &str, new: &str) -> String {
    let old_count = old.chars().count();
    let mut original = text.chars();
    let mut replaced = String::new();
    for (index, kept) in folded(text).split(&folded(old)).enumerate() {
        if index > 0 {
            replaced += new;
            original.nth(old_count - 1);
        }
        replaced.extend(original.by_ref().take(kept.chars().count()));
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
