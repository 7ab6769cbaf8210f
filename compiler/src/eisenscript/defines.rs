//! Replaces defines in a line.
//!
//! As in Structure Synth, a define is replaced even inside a word. That would break expressions,
//! where `#define n 12` would turn `sin(n)` into `si12(12)`. So within parentheses, and in all of a
//! `#let`, only whole words are replaced, and the text is put in parentheses of its own.

use std::borrow::Cow;
use std::ops::{Bound, Range};

use rpds::RedBlackTreeMapSync;

use super::constants::Directive;
use super::mapped_text::MappedText;
use super::parentheses::{expression_ranges, is_identifier, is_name_char};
use crate::syntax::diagnostic::Diagnostic;

/// The most rounds of replacement in one line. This ends the expansion of a define that contains
/// its own name.
const MAX_ROUNDS: usize = 101;

/// The text of each define, by name. They are tried in the order of their names.
pub(super) type Defines = RedBlackTreeMapSync<String, String>;

type Define<'a> = (&'a String, &'a String);

/// Replaces defines in `line`, one name in each round, until none is left.
pub(super) fn expand(line: &mut MappedText, defines: &Defines) -> Result<(), Diagnostic> {
    for _ in 0..MAX_ROUNDS {
        let regions = Regions::of(&line.text);
        let Some((name, text)) = first_define_in(&line.text, &regions, defines) else {
            break;
        };
        regions.replace(line, name, text)?;
    }
    Ok(())
}

/// Replaces every occurrence of `spelling` in `line` by `number`, which in an expression gets
/// parentheses.
pub(super) fn replace_by_number(
    line: &mut MappedText,
    spelling: &str,
    number: &str,
) -> Result<(), Diagnostic> {
    let regions = Regions::of(&line.text);
    let operand = as_operand(number);
    line.replace_all(spelling, |_, at| {
        Some(if regions.is_in_expression(at) {
            &operand
        } else {
            number
        })
    })
}

/// Where in a line each rule of replacement holds.
struct Regions {
    /// Nothing before this offset is replaced. That protects the head of a `#let` or `#input`.
    start: usize,
    /// In order.
    expressions: Vec<Range<usize>>,
}

impl Regions {
    fn of(line: &str) -> Self {
        let Some(directive) = Directive::split(line) else {
            let has_any = line.contains('(');
            return Self {
                start: 0,
                expressions: if has_any {
                    expression_ranges(line)
                } else {
                    Vec::new()
                },
            };
        };
        let start = line.len() - directive.value.len();
        Self {
            start,
            expressions: std::iter::once(start..line.len()).collect(),
        }
    }

    fn is_in_expression(&self, at: usize) -> bool {
        let next = self.expressions.partition_point(|range| range.end <= at);
        self.expressions
            .get(next)
            .is_some_and(|range| range.contains(&at))
    }

    /// Whether the occurrence of `name` at the offset `at` of `line` is to be replaced.
    fn replaces(&self, line: &str, name: &str, at: usize) -> bool {
        let is_whole_word = || {
            !line[..at].ends_with(is_name_char)
                && !line[at + name.len()..].starts_with(is_name_char)
        };
        at >= self.start && (!self.is_in_expression(at) || is_whole_word())
    }

    fn replace(&self, line: &mut MappedText, name: &str, text: &str) -> Result<(), Diagnostic> {
        let operand = as_operand(text);
        line.replace_all(name, |line, at| {
            let text = if self.is_in_expression(at) {
                &operand
            } else {
                text
            };
            self.replaces(line, name, at).then_some(text)
        })
    }
}

/// The text of a define as one operand of an expression. A name stays bare, as it may be that of a
/// function.
fn as_operand(text: &str) -> Cow<'_, str> {
    let code = text.split_once("//").map_or(text, |(code, _)| code).trim();
    if is_identifier(code) {
        code.into()
    } else {
        format!("({code})").into()
    }
}

/// The first of `defines`, in the order of their names, that is to be replaced anywhere in `line`.
fn first_define_in<'a>(line: &str, regions: &Regions, defines: &'a Defines) -> Option<Define<'a>> {
    if defines.size() <= line.len() {
        return defines.iter().find(|&(name, _)| {
            // Most names are not there at all, which `contains` finds out soonest.
            let is_replaced = |(at, _)| regions.replaces(line, name, at);
            line.contains(name) && line.match_indices(name).any(is_replaced)
        });
    }

    // With many defines, it is quicker to look up each position of the line in the map. Of the
    // names that start there, the shortest sorts first.
    let first_at = |(at, _)| {
        defines_at(&line[at..], defines).find(|(name, _)| regions.replaces(line, name, at))
    };
    line.char_indices().filter_map(first_at).min()
}

/// The defines whose names `text` starts with, shortest first.
fn defines_at<'a>(text: &str, defines: &'a Defines) -> impl Iterator<Item = Define<'a>> {
    let candidates = text.char_indices().map_while(|(at, last)| {
        let prefix = &text[..at + last.len_utf8()];
        let from_prefix = (Bound::Included(prefix), Bound::Unbounded);
        let (name, value) = defines.range::<str, _>(from_prefix).next()?;
        let define = (name == prefix).then_some((name, value));
        name.starts_with(prefix).then_some(define)
    });
    candidates.flatten()
}
