//! How the parser goes on after a mistake.
//!
//! The next statement starts after a `;` or a `}`, or on a line that is indented no further than
//! the one that failed. Lines that are indented further are its body, even if the `{` is missing.

use std::ops::Range;

use super::Parser;
use crate::blox::ast::{Statement, StatementKind, Word};
use crate::blox::lexer::Lexeme;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{Broken, Parse, Parsed, Skipping, Statements, Token, Tokens};

/// Whether `token` cannot be, or seldom is, the first of a statement.
fn is_continuation(token: Token<'_, Lexeme>) -> bool {
    token.text == "else" || token.kind == Lexeme::Symbol && !matches!(token.text, "++" | "--")
}

impl<'a> Statements<'a> for Parser<'a> {
    type Statement = Statement;
    type Block = Vec<Statement>;

    const NAME: Lexeme = Lexeme::Name;

    // A statement has its own end, so what follows it casts no doubt on it.
    fn continues_previous(_: &Tokens<'a, Lexeme>, _: usize) -> bool {
        false
    }

    fn is_boundary(tokens: &Tokens<'a, Lexeme>, skipping: Skipping<'_>) -> bool {
        let ends_do = skipping.first == "do" && tokens.at("while") && tokens.follows("}");
        if ends_do || tokens.peek().is_some_and(is_continuation) {
            return false;
        }
        let is_in_brackets = skipping.open.brackets > 0;
        match tokens.indentation() {
            Some(it) => it <= skipping.indentation && !(is_in_brackets && tokens.follows(",")),
            // The header of a `for` has `;` in it, and may have lost its brackets.
            None if tokens.follows(";") => !is_in_brackets && skipping.first != "for",
            None => tokens.follows("}"),
        }
    }

    fn block_of_broken(&mut self, start: usize) -> Option<Vec<Statement>> {
        // Other braces hold values, labels, or the parts of a structure.
        let has_parts = self
            .tokens
            .within(start..self.tokens.position)
            .any(|it| matches!(it.text, "switch" | "Frames" | "Joins"));
        let follows_header = [")", "else"].iter().any(|it| self.tokens.follows(it));
        let has_labels = self.is_ahead(1, "case");
        let holds_statements = follows_header && !has_parts && !has_labels;
        holds_statements.then(|| self.nested(Self::block).ok())?
    }

    fn stand_in(&mut self, broken: Broken<Vec<Statement>>, _: Range<usize>) -> Statement {
        let names = broken.names.iter().map(|name| name.text.clone());
        self.file.doubtful_names.extend(names);
        Statement {
            span: broken.span,
            kind: StatementKind::Error(Box::new(broken)),
        }
    }
}

impl Parser<'_> {
    /// Deals with a statement that has no `;`. If the next line starts another, the parser goes on.
    pub(super) fn missing_semicolon(&mut self) -> Parsed<()> {
        if !self.tokens.starts_line() {
            return Err(self.tokens.expected("`;`"));
        }
        let error = Diagnostic::error(self.tokens.last_span(), "expected `;` after this")
            .help("add it at the end of this line");
        let line = self.tokens.line_indentation(self.tokens.position - 1);
        let is_indented = self.tokens.indentation().is_some_and(|next| next > line);
        if is_indented || self.tokens.peek().is_some_and(is_continuation) {
            return Err(error);
        }
        self.tokens.report(error);
        Ok(())
    }

    /// Deals with a keyword where a name should be. If it is being declared, as in `int Red = 2;`,
    /// that is reported once, and from then on it is a name.
    pub(super) fn keyword_as_name(&mut self) -> Parsed<Word> {
        let word = self.tokens.peek().expect("the caller has seen it");
        if !self.misused_keywords.contains(&word.text) {
            let message = format!("`{}` is a reserved word, and cannot be a name", word.text);
            let error = Diagnostic::error(word.span, message);
            if !["=", ";", ",", ")"].iter().any(|it| self.is_ahead(1, it)) {
                return Err(error);
            }
            self.tokens.report(error.help("choose another name"));
            self.misused_keywords.push(word.text);
        }
        self.tokens.position += 1;
        Ok(word.into())
    }
}
