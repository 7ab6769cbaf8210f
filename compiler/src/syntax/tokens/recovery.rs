//! Panic-mode error recovery: when an item such as a statement fails to parse, the error is
//! recorded, and tokens are skipped up to the start of the next item.
//!
//! Each grammar says where an item can start, given the brackets that the failed one has left open.
//! In `if (a b) { c; } d;` the parser fails at `b`. The first `;` is inside braces that the item
//! has opened, so a grammar like C's goes on at `d`.

use super::{LexError, Parse, Parsed, Token, Tokens};
use crate::syntax::diagnostic::Diagnostic;

/// The most syntax errors in one file. Past this it is hardly a script, and the rest is skipped.
pub(super) const MAX_ERRORS: usize = 1000;

/// The brackets that an item has opened and not yet closed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Open {
    pub braces: usize,
    /// Round and square ones.
    pub brackets: usize,
}

impl Open {
    fn count(&mut self, token: &str) {
        match token {
            "{" => self.braces += 1,
            "}" => self.braces = self.braces.saturating_sub(1),
            "(" | "[" => self.brackets += 1,
            ")" | "]" => self.brackets = self.brackets.saturating_sub(1),
            _ => {}
        }
    }
}

impl<'a, K: Copy + PartialEq> Tokens<'a, K> {
    /// Records an error, unless it can only follow from an earlier one: it is at the same place as
    /// the last, or it says that the text ends too soon, when skipping may have caused that.
    pub fn report(&mut self, error: Diagnostic) {
        let follows = self.errors.last().is_some_and(|last| {
            let is_cut_short = error.is_unfinished() && self.is_at_end();
            is_cut_short || last.span().start == error.span().start
        });
        if !follows && !self.has_given_up() {
            self.errors.push(error);
        }
    }

    /// Has the parser skip the rest of the text after its first error.
    pub fn stop_at_first_error(&mut self) {
        self.max_errors = 1;
    }

    /// Whether there are so many errors, or such a one, that the rest of the text is skipped.
    pub(super) fn has_given_up(&self) -> bool {
        self.errors.len() >= self.max_errors
    }

    /// Whether the parser has seen all of the text. If not, the rest may define any name, so there
    /// is no use in checking what has been parsed. Ask before [`Self::take_errors`].
    pub fn has_seen_all(&self) -> bool {
        let is_cut_short = matches!(self.invalid.last(), Some((_, LexError::Unclosed(_))));
        !is_cut_short && !self.has_given_up()
    }

    /// The errors that have been recorded, in the order in which they were found. More input can
    /// mend the text only if the first [is unfinished](Diagnostic::is_unfinished).
    pub fn take_errors(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.errors)
    }

    /// Fails with the first recorded error, or else if a token remains where `what` should be.
    pub fn expect_end(&mut self, what: &str) -> Parsed<()> {
        if let Some(error) = self.take_errors().into_iter().next() {
            Err(error)
        } else if self.is_done()? {
            Ok(())
        } else {
            Err(self.expected(what))
        }
    }

    /// The valid tokens from the index `position` up to the next one.
    pub fn taken_since(&self, position: usize) -> impl Iterator<Item = Token<'a, K>> {
        (position..self.position).filter_map(|index| self.get(index))
    }

    /// How many bytes precede the next token on its line, if it is the first there.
    pub fn indentation(&self) -> Option<usize> {
        self.indentation_at(self.position)
    }

    /// The same for the token at `index`.
    pub fn indentation_at(&self, index: usize) -> Option<usize> {
        let (_, token) = self.tokens.get(index)?;
        let previous = index.checked_sub(1).map(|it| self.tokens[it].1.end);
        let gap = self.slice(previous.unwrap_or(self.start), token.start);
        match gap.rfind('\n') {
            Some(line_end) => Some(gap.len() - line_end - 1),
            None => (index == 0).then_some(gap.len()),
        }
    }

    /// Skips the rest of the item that began at the index `start`, and at least its first token.
    /// This ends where `is_boundary` holds, or at the `}` of an enclosing block.
    pub fn skip_item(&mut self, start: usize, mut is_boundary: impl FnMut(&Self, Open) -> bool) {
        if self.has_given_up() {
            self.position = self.tokens.len();
            return;
        }

        let mut open = Open::default();
        for index in start..self.position {
            open.count(self.bracket_at(index));
        }
        while !self.is_at_end() {
            let ends_block = (open.braces == 0 && self.bracket_at(self.position) == "}")
                || self.unmatched.ends_outer_block(start, self.position);
            if self.position > start && (ends_block || is_boundary(self, open)) {
                break;
            }
            open.count(self.bracket_at(self.position));
            self.report_if_unclosed();
            self.position += 1;
        }
    }

    /// The text of the token at `index`, unless it is a brace that has no partner.
    fn bracket_at(&self, index: usize) -> &'a str {
        let token = self.get(index).filter(|_| !self.unmatched.contains(index));
        token.map_or("", |token| token.text)
    }

    /// Reports the next token if it is a comment or string that hides the rest of the text.
    fn report_if_unclosed(&mut self) {
        if let Some(&(index, LexError::Unclosed(_))) = self.invalid.last()
            && index == self.position
            && let Some(error) = self.lexer_error()
        {
            self.report(error);
        }
    }
}

/// The forms of a grammar that go on after an error. Every parser has them.
pub(crate) trait Recover<'a>: Parse<'a> {
    /// Reads one item. If that fails, it reports the error and [skips](Tokens::skip_item) the rest.
    fn recovering<T>(
        &mut self,
        item: impl FnOnce(&mut Self) -> Parsed<T>,
        is_boundary: impl FnMut(&Tokens<'a, Self::Lexeme>, Open) -> bool,
    ) -> Option<T> {
        let start = self.tokens().position;
        let error = match item(self) {
            Ok(parsed) => return Some(parsed),
            Err(error) => error,
        };
        self.tokens().report(error);
        self.tokens().skip_item(start, is_boundary);
        None
    }

    /// Reads items in braces, and leaves out those that fail. It fails only if there is no `{`.
    fn braced_recovering<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
        mut is_boundary: impl FnMut(&Tokens<'a, Self::Lexeme>, Open) -> bool,
    ) -> Parsed<Vec<T>> {
        let opening = self.tokens().expect("{")?;
        let mut items = Vec::new();
        while !self.tokens().eat("}") {
            if self.tokens().is_at_end() {
                let error = self.tokens().never_closed(opening);
                self.tokens().report(error.unfinished(true));
                break;
            }
            items.extend(self.recovering(&mut item, &mut is_boundary));
        }
        Ok(items)
    }
}

impl<'a, P: Parse<'a>> Recover<'a> for P {}
