//! Goes on after a syntax error. A statement that fails to parse is skipped, and a
//! [`StatementKind::Broken`] with the names that it may have defined takes its place.

use polyvm_vm::Span;

use super::{Lexeme, Parser};
use crate::geoscript::ast::{Statement, StatementKind, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{Open, Parsed, Recover, Tokens};

impl Parser<'_> {
    /// Reads a flag or a statement, or reports why it cannot and skips it.
    pub(super) fn item_or_broken(&mut self) {
        if let Some(comment) = self.tokens.eat_kind(Lexeme::ForeignComment) {
            let error = Diagnostic::error(comment.span, "this is not a comment in GeoScript");
            return self.tokens.report(error);
        }

        let first = self.tokens.position;
        let start = self.tokens.span();
        let indentation = self.tokens.indentation().unwrap_or(0);
        let skips_to = |tokens: &Tokens<'_, Lexeme>, open| is_boundary(tokens, open, indentation);
        if self.recovering(Self::item, skips_to).is_none() {
            self.input.statements.push(Statement {
                properties: Vec::new(),
                kind: StatementKind::Broken(self.names_defined_since(first)),
                span: self.tokens.since(start),
                is_terminated: true,
            });
        }
    }

    /// The names that precede an `=` in what has been skipped since the token at `first`. That
    /// finds those of `let A, B = ...`, and those of `var r = ...` or `Point A;` too.
    fn names_defined_since(&self, first: usize) -> Vec<Word> {
        let mut names = Vec::new();
        let mut is_left_side = true;
        let mut is_in_properties = false;
        for token in self.tokens.taken_since(first) {
            match token.text {
                "[" | "]" => is_in_properties = token.text == "[",
                _ if is_in_properties => {}
                "let" | "=" => is_left_side = token.text == "let",
                // The flag that was meant here defines the imaginary unit.
                "complex_numbers" => names.push(Word {
                    text: "i".to_owned(),
                    span: Span::default(),
                }),
                _ if is_left_side && token.kind == Lexeme::Name => names.push(token.into()),
                _ => {}
            }
        }
        names
    }

    /// Deals with a statement that is complete but for its `;`. If another seems to follow, the
    /// error is at the end of this one, and the parser goes on as if the `;` were there.
    pub(super) fn missing_semicolon(&mut self) -> Parsed<()> {
        let tokens = &mut self.tokens;
        let is_on_new_line = tokens.starts_line() && can_start_statement(tokens);
        if !(is_on_new_line || tokens.at("let") || tokens.is_at_end()) {
            return Err(tokens.expected("`;`"));
        }
        let end = tokens.last_span().end;
        let error = Diagnostic::error(
            Span { start: end, end },
            "expected `;` after this statement",
        );
        tokens.report(error.help("add `;` here: the end of a line does not end a statement"));
        Ok(())
    }
}

fn can_start_statement(tokens: &Tokens<'_, Lexeme>) -> bool {
    tokens.peek().is_some_and(|token| {
        token.kind != Lexeme::Symbol || matches!(token.text, "?" | "@" | "[" | "(" | "$" | "&")
    })
}

/// Whether a new statement starts at the next token, after a broken one that has left `open`
/// brackets and whose first line has this indentation.
fn is_boundary(tokens: &Tokens<'_, Lexeme>, open: Open, indentation: usize) -> bool {
    if open.braces > 0 {
        return false;
    }
    if open.brackets == 0 && (tokens.follows(";") || tokens.at("let")) {
        return true;
    }
    // The `;` or a closing bracket may be missing, so a line that is not indented counts too.
    let follows_operator = tokens.last().is_some_and(|token| {
        token.kind == Lexeme::Symbol && !matches!(token.text, ")" | "]" | "}" | ";")
    });
    tokens.indentation().is_some_and(|it| it <= indentation)
        && can_start_statement(tokens)
        && (!follows_operator || tokens.at("let"))
}
