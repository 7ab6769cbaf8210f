//! How the parser goes on after a mistake.
//!
//! Nothing separates Simplex's expressions, so only the layout shows where the next one starts: on
//! a line that is indented no further than the one that failed.

use std::ops::Range;

use super::Parser;
use crate::simplex::ast::{Body, Expr, ExprKind, Unparsed, Word};
use crate::simplex::lexer::Lexeme;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{Broken, Parse, Skipping, Statements, Token, Tokens};

/// The keywords that start a definition other than a `let`.
const DEFINITIONS: [&str; 5] = ["fun", "meth", "data", "produce", "import"];

/// The keywords that come just before the name that they define.
const DECLARERS: [&str; 5] = ["let", "var", "fun", "data", "as"];

/// The keywords that can start an expression.
const OPENING_KEYWORDS: [&str; 9] = [
    "let", "var", "if", "for", "while", "lambda", "not", "true", "false",
];

/// Whether `token` cannot be, or seldom is, the first of an expression or a definition.
fn is_continuation(token: Token<'_, Lexeme>) -> bool {
    match token.kind {
        Lexeme::Symbol => !matches!(token.text, "(" | "[" | "#"),
        Lexeme::Keyword => matches!(token.text, "else" | "elif" | "and" | "or" | "in" | "as"),
        _ => false,
    }
}

impl<'a> Statements<'a> for Parser<'a> {
    type Statement = Expr;
    type Block = Body;

    const NAME: Lexeme = Lexeme::Name;

    // In `x = 5`, the `x` parses as a whole expression, and only the next one fails.
    fn continues_previous(tokens: &Tokens<'a, Lexeme>, start: usize) -> bool {
        tokens.indentation_at(start).is_none() || tokens.get(start).is_some_and(is_continuation)
    }

    fn is_boundary(tokens: &Tokens<'a, Lexeme>, skipping: Skipping<'_>) -> bool {
        let is_definition = DEFINITIONS.iter().any(|word| tokens.at(word));
        let Some(indentation) = tokens.indentation() else {
            return is_definition && tokens.follows("}");
        };
        let is_in_list = skipping.open.brackets > 0 && tokens.follows(",") && !is_definition;
        indentation <= skipping.indentation
            && !is_in_list
            && !tokens.peek().is_some_and(is_continuation)
    }

    fn block_of_broken(&mut self, start: usize) -> Option<Body> {
        // Other braces may hold fields, or be another language's list or dictionary. And a local
        // function sees variables that are declared after it, so it cannot be checked in its place.
        let holds_expressions = match self.tokens.get(start).map_or("", |token| token.text) {
            "fun" => self.tokens.line_indentation(start) == 0,
            "meth" | "produce" | "if" | "for" | "while" => true,
            _ => false,
        };
        holds_expressions.then(|| self.nested(Self::function_body).ok())?
    }

    fn stand_in(&mut self, remains: Broken<Body>, range: Range<usize>) -> Expr {
        let names = remains.names.iter().map(|name| name.text.clone());
        self.file.doubtful_names.extend(names);
        let span = remains.span;
        let mut tokens = self.tokens.within(range.clone());
        let unparsed = Unparsed {
            is_import: tokens.next().is_some_and(|first| first.text == "import"),
            defined: self.defined_names(range),
            remains,
        };
        Expr {
            kind: ExprKind::Error(Box::new(unparsed)),
            span,
        }
    }
}

impl Parser<'_> {
    /// The names that the tokens with these indices seem to define, outside any braces.
    fn defined_names(&self, range: Range<usize>) -> Vec<Word> {
        let head = self.tokens.within(range).take_while(|it| it.text != "{");
        let head: Vec<_> = head.collect();
        let is_method = head.first().is_some_and(|it| it.text == "meth");
        let mut defined = Vec::new();
        for pair in head.windows(2) {
            let declares = DECLARERS.contains(&pair[0].text) || is_method && pair[0].text == "->";
            if declares && pair[1].kind == Lexeme::Name {
                defined.push(pair[1].into());
            } else if pair[0].kind == Lexeme::Name && pair[1].text == "=" {
                defined.push(pair[0].into());
            }
        }
        defined
    }

    /// The error for the next token, at the top level of a file.
    pub(super) fn not_a_definition(&self) -> Diagnostic {
        let error = self
            .tokens
            .expected("`let`, `fun`, `meth`, `data` or `produce`");
        // Text that is not even a token is no more welcome inside a product.
        if self.tokens.peek().is_none() {
            return error;
        }
        error.help("other expressions belong inside `produce(\"name\") { ... }`")
    }

    /// Reports and takes any `;` that comes next.
    pub(super) fn refuse_semicolons(&mut self) {
        let start = self.tokens.span();
        if self.tokens.eat(";") {
            while self.tokens.eat(";") {}
            let error = Diagnostic::error(self.tokens.since(start), "Simplex has no `;`");
            let help = "remove it; a space or a new line is all that separates expressions";
            self.tokens.report(error.help(help));
        }
    }

    /// Reports that the body just read is empty, and returns a stand-in for its value.
    pub(super) fn missing_expression(&mut self) -> Expr {
        let span = self.tokens.last_span();
        // A body that lacks its `}` as well has been reported for that.
        if self.tokens.follows("}") {
            let error = Diagnostic::error(span, "expected an expression, found `}`");
            self.tokens
                .report(error.help("a body cannot be empty; `none` does nothing"));
        }
        let remains = Broken {
            span,
            names: Vec::new(),
            blocks: Vec::new(),
        };
        self.stand_in(remains, 0..0)
    }

    /// If the next token is a keyword that is meant as a name, as in `let data = 1`, reports that
    /// and takes it.
    pub(super) fn keyword_as_name(&mut self) -> Option<Word> {
        let word = self.tokens.peek().filter(|it| it.kind == Lexeme::Keyword)?;
        if !self.misused_keywords.contains(&word.text) {
            let next = self.tokens.peek_at(1)?;
            if !matches!(next.text, "=" | ":" | "in") {
                return None;
            }
            let message = format!("`{}` is a reserved word, and cannot be a name", word.text);
            self.tokens
                .report(Diagnostic::error(word.span, message).help("choose another name"));
            self.misused_keywords.push(word.text);
        }
        self.tokens.position += 1;
        Some(word.into())
    }

    /// Whether `keyword`, at the start of an expression, is a name that has been reported.
    pub(super) fn is_misused_as_name(&self, keyword: &str) -> bool {
        self.misused_keywords.contains(&keyword) && !OPENING_KEYWORDS.contains(&keyword)
    }
}
