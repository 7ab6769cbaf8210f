//! Finds the brace that has no partner, by the indentation of the lines.
//!
//! Counting shows that a brace is missing but not where, since each `}` closes whichever `{` is
//! nearest. Here the count blames the first `{`, and the indentation blames the second:
//!
//! ```text
//! void f() {
//!     if (a) {
//!         b();
//!     c();
//! }
//! ```
//!
//! Indentation is believed only if it explains the whole imbalance.

use super::Tokens;

/// More unmatched braces than this mean that the text is not indented by its blocks.
const MAX_UNMATCHED: usize = 32;

/// The braces that have no partner, by their indices among the tokens.
#[derive(Default)]
pub(super) struct Unmatched {
    /// Each `{` that is not closed, and the token that its `}` should have come before.
    unclosed: Vec<(usize, usize)>,
    /// Each `}` that was not opened.
    stray: Vec<usize>,
}

impl Unmatched {
    /// Where the block that opens at `index` ends, if it has no `}`.
    pub fn implied_end(&self, index: usize) -> Option<usize> {
        let found = self.unclosed.iter().find(|(opening, _)| *opening == index);
        found.map(|&(_, end)| end)
    }

    /// Whether a block that was opened before `start` ends at `index` without a `}`.
    pub fn ends_outer_block(&self, start: usize, index: usize) -> bool {
        let mut blocks = self.unclosed.iter();
        blocks.any(|&(opening, end)| opening < start && end == index)
    }

    pub fn is_stray(&self, index: usize) -> bool {
        self.stray.contains(&index)
    }

    pub fn contains(&self, index: usize) -> bool {
        self.is_stray(index) || self.implied_end(index).is_some()
    }
}

/// A `{` or a `}`, or the first token of a line.
struct Mark<'a> {
    index: usize,
    text: &'a str,
    /// That of its line. After a `)`, it is that of the line with the `(`, where a header starts.
    indentation: usize,
    starts_line: bool,
    ends_line: bool,
}

impl<'a, K: Copy + PartialEq> Tokens<'a, K> {
    /// Looks for braces that have no partner, so that the parser can report and pass over them. If
    /// there are some and the indentation does not show which, only the first error is reported.
    pub fn match_braces(&mut self) {
        let marks = self.marks();
        let count = |brace| marks.iter().filter(|mark| mark.text == brace).count();
        let found = match count("{").checked_signed_diff(count("}")) {
            Some(0) => return,
            Some(excess) if excess.unsigned_abs() > MAX_UNMATCHED => None,
            Some(1..) => find_unclosed(&marks, self.tokens.len()),
            _ => find_stray(&marks),
        };
        match found {
            Some(unmatched) => self.unmatched = unmatched,
            None => self.stop_at_first_error(),
        }
    }

    fn marks(&self) -> Vec<Mark<'a>> {
        let mut marks = Vec::new();
        let mut indentation = 0;
        let mut parentheses = Vec::new();
        for index in 0..self.tokens.len() {
            let text = self.get(index).map_or("", |token| token.text);
            let own_indentation = self.indentation_at(index);
            indentation = own_indentation.unwrap_or(indentation);
            if own_indentation.is_some() || matches!(text, "{" | "}") {
                marks.push(Mark {
                    index,
                    text,
                    indentation,
                    starts_line: own_indentation.is_some(),
                    ends_line: self.indentation_at(index + 1).is_some(),
                });
            }
            match text {
                "(" => parentheses.push(indentation),
                ")" => indentation = parentheses.pop().unwrap_or(indentation).min(indentation),
                _ => {}
            }
        }
        marks
    }
}

/// A block lacks its `}` if a line follows that is indented no further than the one that opens it.
fn find_unclosed(marks: &[Mark<'_>], token_count: usize) -> Option<Unmatched> {
    let mut unmatched = Unmatched::default();
    let mut open: Vec<&Mark<'_>> = Vec::new();
    for mark in marks {
        // These may stand level with the line that opens their block.
        let may_be_level = matches!(mark.text, "}" | "case" | "default");
        let has_ended = |opening: &mut &Mark<'_>| {
            let least = opening.indentation + usize::from(!may_be_level);
            mark.starts_line && mark.indentation < least
        };
        while let Some(opening) = open.pop_if(has_ended) {
            unmatched.unclosed.push((opening.index, mark.index));
        }
        match mark.text {
            "{" => open.push(mark),
            "}" => _ = open.pop()?,
            _ => {}
        }
    }
    let at_end = open.iter().map(|opening| (opening.index, token_count));
    unmatched.unclosed.extend(at_end);
    Some(unmatched)
}

/// A `}` is stray if it lies inside a block whose own `}` should start a line further to the left.
fn find_stray(marks: &[Mark<'_>]) -> Option<Unmatched> {
    let mut unmatched = Unmatched::default();
    let mut open: Vec<&Mark<'_>> = Vec::new();
    for mark in marks {
        if mark.text == "{" {
            open.push(mark);
        } else if mark.text == "}" {
            let is_partner = |opening: &mut &Mark<'_>| {
                mark.indentation <= opening.indentation || !(mark.starts_line || opening.ends_line)
            };
            if open.pop_if(is_partner).is_none() {
                unmatched.stray.push(mark.index);
            }
        }
    }
    open.is_empty().then_some(unmatched)
}
