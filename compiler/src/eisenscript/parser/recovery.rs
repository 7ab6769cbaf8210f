//! Goes on after a syntax error.
//!
//! Nothing ends a statement or a transformation, so layout is the guide. A broken statement is
//! skipped to the end of its line, and a broken transformation up to the next operator. None of
//! this runs for a correct script, apart from a look at each name that starts a top-level line.

use std::ops::Range;

use polyvm_vm::Span;

use super::lists::is_operator;
use super::{Parser, is_reserved};
use crate::eisenscript::ast::Statement;
use crate::eisenscript::lexer::Token;
use crate::eisenscript::parentheses::is_identifier;
use crate::eisenscript::primitives::PRIMITIVES;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::closest;
use crate::syntax::tokens::Parsed;

/// How many tokens to look ahead for the `}` of a list. One that is longer is taken to have it.
const MAX_LOOKAHEAD: usize = 64;

/// What other languages have in place of `rule`.
const FOREIGN_KEYWORDS: [&str; 7] = ["def", "define", "fn", "func", "function", "module", "void"];

/// Whether `token` can be the first in a list.
fn can_start_list(token: &Token<'_>) -> bool {
    let word = token.word();
    token.is("}") || is_operator(word.split('-').next().unwrap_or_default())
}

/// Whether `token` is likely to be the name that a script gives to a rule.
fn is_rule_name(token: &Token<'_>) -> bool {
    let word = token.word();
    is_identifier(&word)
        && !is_reserved(&word)
        && !PRIMITIVES.contains(&&*word)
        && !["if", "else"].contains(&&*word)
}

impl Parser<'_> {
    /// Records `error`, after any that the lexer has found.
    pub(super) fn report(&mut self, error: Diagnostic) {
        self.report_lexer_errors();
        self.mistakes.report(error);
    }

    pub(super) fn report_lexer_errors(&mut self) {
        for (error, extent) in self.lexer.errors.drain(..) {
            self.mistakes.report(error);
            self.mistakes.garble(extent, "");
        }
    }

    /// Records an error about a brace with no partner, unless an earlier mistake may explain it.
    pub(super) fn report_brace(&mut self, error: Diagnostic) {
        if !self.suspects_braces {
            self.report(error);
        }
        self.suspects_braces = true;
    }

    /// Where the next token starts in the text.
    pub(super) fn offset(&self) -> usize {
        let next = self.next.as_ref();
        next.map_or(self.text.text.len(), |token| token.range.start)
    }

    fn has_line_break(&self, range: Range<usize>) -> bool {
        self.text
            .text
            .get(range)
            .is_some_and(|it| it.contains('\n'))
    }

    /// Whether there is a next token, and it is the first on its line.
    pub(super) fn starts_line(&self) -> bool {
        self.next.is_some() && self.has_line_break(self.last_end..self.offset())
    }

    /// Whether a line ends before the token that comes `distance` after the next.
    fn breaks_before(&mut self, distance: usize) -> bool {
        let start = self.peek(distance).map(|token| token.range.start);
        let previous = match distance {
            1 => self.next.as_ref(),
            _ => self.peek(distance - 1),
        };
        let gap = previous.map(|token| token.range.end).zip(start);
        gap.is_none_or(|(end, start)| self.has_line_break(end..start))
    }

    /// Marks as garbled what lies between the braces or line ends around `range`.
    fn garble(&mut self, range: Range<usize>) {
        const LIMITS: [char; 3] = ['\n', '{', '}'];
        let text = &self.text.text;
        let start = text[..range.start].rfind(LIMITS).map_or(0, |at| at + 1);
        let from = range.end.max(range.start);
        let end = text[from..].find(LIMITS).map_or(text.len(), |at| from + at);
        let span = self.text.span(start..end);
        self.mistakes.garble(span, &text[start..end]);
    }

    /// Adds a statement to `body`, or reports why there is none and skips what there is instead.
    #[inline]
    pub(super) fn statement_into(&mut self, body: &mut Vec<Statement>) {
        let start = self.offset();
        let variable_count = self.scope.variables.len();
        match self.statement() {
            Ok(statement) => body.push(statement),
            Err(error) => {
                self.scope.variables.truncate(variable_count);
                self.skip_statement(error, start, body);
            }
        }
    }

    /// Reports `error` in the statement at the offset `start`, and skips the rest of its line. The
    /// statements of any block that the line opens are added to `body`, so that they are checked.
    #[cold]
    fn skip_statement(&mut self, error: Diagnostic, start: usize, body: &mut Vec<Statement>) {
        // If the statement only stops too soon, an earlier mistake may have taken its end.
        let is_cut_short = self.next.is_none() || self.at("rule") || self.at("}");
        if is_cut_short && error.span() == self.next_span() {
            self.report_brace(error);
        } else {
            self.report(error);
        }
        self.suspects_braces = true;
        self.garble(start..self.last_end);
        if self.offset() == start {
            self.advance();
        }

        let mut open_braces = 0;
        while self.has_more() && !self.at("rule") {
            let is_next_line = self.starts_line() && !self.at("else");
            if open_braces == 0 && (is_next_line || self.at("}")) {
                break;
            }
            if open_braces == 0 && self.at_block() {
                body.extend(self.nested(|this| Ok(this.block())).unwrap_or_default());
                continue;
            }
            open_braces += usize::from(self.at("{"));
            open_braces -= usize::from(self.at("}"));
            self.advance();
        }
    }

    /// Whether the next token is a `{` that ends its line and does not open a list.
    fn at_block(&mut self) -> bool {
        self.at("{") && self.breaks_before(1) && !self.peek(1).is_some_and(can_start_list)
    }

    /// Reports `error` in the transformation at the offset `start`, and skips to the next one. It
    /// fails instead if the list, whose `{` is at `opening`, does not seem to be closed.
    #[cold]
    pub(super) fn skip_transformation(
        &mut self,
        error: Diagnostic,
        start: usize,
        opening: Span,
    ) -> Parsed<()> {
        if !self.is_list_closed() {
            if self.offset() > start || self.at("{") && !self.starts_line() {
                return Err(error);
            }
            let message = format!("expected a transformation or `}}`, found {}", self.found());
            let error = Diagnostic::error(error.span(), message);
            return Err(error.also(opening, "this list is still open"));
        }

        self.report(error);
        if self.offset() == start {
            self.advance();
            // In `{ x 1 box }`, the brace may be that of the rule.
            self.suspects_braces |= self.at("}");
        }
        while self.next.is_some() && !self.at("}") && !self.at_transformation() {
            self.advance();
        }
        Ok(())
    }

    /// Whether the nearest brace is a `}` that seems to belong to a list: it has a call or the last
    /// transformation on its line.
    fn is_list_closed(&mut self) -> bool {
        if self.at("}") || self.at("{") || self.at("rule") {
            return self.at("}");
        }
        for distance in 1..MAX_LOOKAHEAD {
            match self.peek(distance) {
                Some(token) if token.is("}") => {
                    return !self.breaks_before(distance) || !self.breaks_before(distance + 1);
                }
                Some(token) if !token.is("{") && !token.is("rule") => {}
                _ => return false,
            }
        }
        true
    }

    /// Whether the next tokens look like an operator, right or wrong, and its operand.
    fn at_transformation(&mut self) -> bool {
        let Some(word) = self.next.as_ref().map(|token| token.word().into_owned()) else {
            return false;
        };
        let follows_number = self.text.text[..self.last_end].ends_with(|c: char| c.is_numeric());
        self.peek(1).is_some_and(|operand| {
            if is_operator(&word) {
                !can_start_list(operand)
            } else {
                follows_number && is_identifier(&word) && operand.starts_like_number()
            }
        })
    }

    /// Reports `error` in the head of the rule at the offset `start`, and skips to its `{`. Returns
    /// whether it has one.
    #[cold]
    pub(super) fn skip_head(&mut self, error: Diagnostic, start: usize) -> bool {
        self.report(error);
        self.garble(start..start);
        while self.next.is_some() && !self.starts_line() && !self.at("{") {
            self.advance();
        }
        let has_body = self.at("{") && !self.peek(1).is_some_and(can_start_list);
        self.suspects_braces |= !has_body;
        has_body
    }

    /// If a definition without the word `rule` comes next, reports that and takes any word that
    /// stands in its place. No correct script has such a form.
    pub(super) fn eat_missing_keyword(&mut self) -> bool {
        let is_first = self.last_end == 0 || self.starts_line();
        let Some(first) = self.next.as_ref().filter(|it| is_first && is_rule_name(it)) else {
            return false;
        };
        let first = first.clone();
        let error = Diagnostic::error(first.span, "a rule's definition starts with `rule`");
        if self.is_rest_of_head(1) {
            self.report(error.help(format!("add `rule`, as in `rule {} {{ ... }}`", first.text)));
        } else if self.peek(1).is_some_and(is_rule_name)
            && self.is_rest_of_head(2)
            && let word = first.word()
            && (FOREIGN_KEYWORDS.contains(&&*word) || closest(&word, ["rule"]).is_some())
        {
            self.report(error.help(format!("write `rule` in place of `{}`", first.text)));
            self.advance();
        } else {
            return false;
        }
        self.garble(first.range);
        true
    }

    /// Whether what follows a rule's name starts `distance` tokens after the next.
    fn is_rest_of_head(&mut self, distance: usize) -> bool {
        let at = distance + usize::from(self.peek(distance).is_some_and(Token::is_expression));
        let Some(token) = self.peek(at) else {
            return false;
        };
        if ["maxdepth", "md", "weight", "w"]
            .iter()
            .any(|it| token.is(it))
        {
            return !self.breaks_before(at);
        }
        if !token.is("{") {
            return false;
        }

        let Some(first) = self.peek(at + 1).filter(|it| !can_start_list(it)) else {
            return false;
        };
        let is_statement =
            first.is("{") || first.starts_like_number() || PRIMITIVES.contains(&&*first.word());
        if is_statement {
            return !self.breaks_before(at) || self.breaks_before(at + 1);
        }
        // This may be a call, and then a list whose first operator is misspelt.
        let has_operand = self.peek(at + 2).is_some_and(Token::starts_like_number);
        self.breaks_before(at + 1) && (!has_operand || self.breaks_before(at + 2))
    }
}
