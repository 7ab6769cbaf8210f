//! A recursive-descent parser.
//!
//! ```text
//! input      = { definition | statement }
//! definition = "rule" name [ "(" parameters ")" ]
//!              { number | "weight" value | "maxdepth" value [ ">" call ] } block
//! block      = "{" { statement } "}"
//! statement  = "set" key text | if | { [ value [ "as" index ] "*" ] list } call
//! if         = "if" "(" expression ")" block [ "else" ( block | if ) ]
//! list       = "{" { transformation } "}"
//! call       = name [ "(" arguments ")" ]
//! value      = number | name | "(" expression ")"
//! ```
//!
//! `if`, `else` and `as` are keywords only where no rule of that name could stand, which takes up
//! to four tokens of lookahead.

mod actions;
mod definitions;
mod directives;
mod expression;
mod lists;
mod recovery;
mod templates;

use std::collections::VecDeque;
use std::ops::Range;

use polyvm_vm::Span;

pub(super) use self::directives::directives;
pub(super) use self::expression::{OPERATOR_WORDS, token_len};
use self::expression::{Scope, expression};
pub(super) use self::lists::{TRANSFORMATIONS, is_operator};
use super::ast::{Conditional, Input, Mention, Names, Statement};
use super::constants::Constants;
use super::expr::Expr;
use super::lexer::{Lexer, Token};
use super::mapped_text::MappedText;
use super::mistakes::Mistakes;
use super::parentheses::is_identifier;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::Sources;
use crate::syntax::tokens::Parsed;

/// The passes after the parser recurse over blocks. Each `else if` of a chain is one level.
const MAX_BLOCK_DEPTH: usize = 2_000;

pub(super) fn is_reserved(word: &str) -> bool {
    TRANSFORMATIONS.contains(&word)
        || ["rule", "set", "maxdepth", "md", "weight", "w", "v"].contains(&word)
}

fn never_closed(opening: Span) -> Diagnostic {
    Diagnostic::error(opening, "this `{` is never closed").unfinished(true)
}

/// Parses preprocessed text, and leaves out the statements that have errors. `sources` is needed to
/// find the image of a colour pool.
pub(super) fn parse(
    text: &MappedText,
    names: &mut Names,
    constants: &mut Constants,
    sources: &mut Sources,
    mistakes: &mut Mistakes,
) -> Input {
    let mut lexer = Lexer::new(text);
    let next = lexer.next();
    let mut parser = Parser {
        text,
        lexer,
        next,
        later: VecDeque::new(),
        last: Span::default(),
        last_end: 0,
        names,
        constants,
        sources,
        mistakes,
        scope: Scope::default(),
        block_depth: 0,
        is_dead: false,
        suspects_braces: false,
        input: Input::default(),
    };

    let mut start = Vec::new();
    while parser.has_more() {
        if parser.at("}") {
            let error = parser.expected("a rule or primitive to call");
            parser.report_brace(error.help("this `}` has no `{` to close"));
            parser.advance();
        } else if !parser.eat_definition() {
            parser.statement_into(&mut start);
        }
    }
    parser.report_lexer_errors();

    Input {
        start,
        ends_in_comment: parser.lexer.in_block_comment,
        ..parser.input
    }
}

/// The value of preprocessed text that is one expression.
pub(super) fn constant(text: &MappedText, constants: &mut Constants) -> Parsed<f64> {
    let whole = 0..text.text.trim_end().len();
    expression(text, whole, &mut Scope::default(), constants)?
        .require_constant("an expression here")
}

struct Parser<'a> {
    text: &'a MappedText,
    lexer: Lexer<'a>,
    /// The lookahead, or `None` at the end of the input.
    next: Option<Token<'a>>,
    /// The tokens after that, as far as they have been read.
    later: VecDeque<Token<'a>>,
    /// The span of the token that was taken last.
    last: Span,
    /// Where that token ends in `text`.
    last_end: usize,
    names: &'a mut Names,
    constants: &'a mut Constants,
    sources: &'a mut Sources,
    mistakes: &'a mut Mistakes,
    scope: Scope,
    block_depth: usize,
    /// Whether a constant condition rules out the block that is being parsed.
    is_dead: bool,
    /// Whether a mistake in or after the latest rule may have put the braces out of step.
    suspects_braces: bool,
    input: Input,
}

impl<'a> Parser<'a> {
    /// Whether the next token is `word`.
    #[inline]
    fn at(&self, word: &str) -> bool {
        self.next.as_ref().is_some_and(|token| token.is(word))
    }

    /// Whether there is a next token, and it is worth reading.
    fn has_more(&self) -> bool {
        self.next.is_some() && !self.mistakes.has_given_up()
    }

    fn next_span(&self) -> Span {
        self.next.as_ref().map_or(self.last, |token| token.span)
    }

    fn next_number(&self) -> Parsed<Option<f64>> {
        self.next.as_ref().map_or(Ok(None), Token::number)
    }

    /// The next token, as a message shows it.
    fn found(&self) -> String {
        match &self.next {
            Some(token) => format!("`{}`", token.text),
            None => "the end of the file".to_owned(),
        }
    }

    /// An error that says that the next token should have been `what`.
    fn expected(&self, what: &str) -> Diagnostic {
        let found = self.found();
        Diagnostic::error(self.next_span(), format!("expected {what}, found {found}"))
            .unfinished(self.next.is_none())
    }

    /// The same for what usually shares a line with the last token, which is then the one to blame.
    fn expected_on_line(&self, what: &str) -> Diagnostic {
        if !self.starts_line() {
            return self.expected(what);
        }
        Diagnostic::error(
            self.last,
            format!("expected {what}, found the end of the line"),
        )
    }

    /// Takes the next token, if there is one.
    #[inline]
    fn advance(&mut self) -> Option<Token<'a>> {
        let token = self.next.take()?;
        self.last = token.span;
        self.last_end = token.range.end;
        self.next = match self.later.pop_front() {
            Some(later) => Some(later),
            None => self.lexer.next(),
        };
        Some(token)
    }

    /// Takes the next token, which should be `what`.
    fn take(&mut self, what: &str) -> Parsed<Token<'a>> {
        self.advance().ok_or_else(|| self.expected(what))
    }

    /// The token that comes `distance` after the next, which must be 1 or more.
    fn peek(&mut self, distance: usize) -> Option<&Token<'a>> {
        while self.later.len() < distance
            && let Some(token) = self.lexer.next()
        {
            self.later.push_back(token);
        }
        self.later.get(distance - 1)
    }

    /// Makes `token` the next.
    fn put_back(&mut self, token: Token<'a>) {
        if let Some(next) = self.next.replace(token) {
            self.later.push_front(next);
        }
    }

    /// Takes the next token if it is `word`, and says whether it was.
    #[inline]
    fn eat(&mut self, word: &str) -> bool {
        self.at(word) && self.advance().is_some()
    }

    fn expression(&mut self, range: Range<usize>) -> Parsed<Expr> {
        expression(self.text, range, &mut self.scope, self.constants)
    }

    /// Whether the next token is a value, rather than what follows one.
    fn at_value(&mut self) -> bool {
        let Some(next) = self
            .next
            .as_ref()
            .filter(|next| !next.is_quoted && !next.is("}"))
        else {
            return false;
        };
        let word = next.word();
        next.starts_like_number()
            || next.is_expression()
            || !is_operator(&word)
                && !is_reserved(&word)
                && self
                    .scope
                    .lookup(self.constants, &word, next.range.start)
                    .is_some()
    }

    /// A number, a name or an expression in parentheses, which should be `what`.
    fn value(&mut self, what: &str) -> Parsed<Expr> {
        if let Some(number) = self.next_number()? {
            return Ok(Expr::number(self.take(what)?.span, number));
        }
        let Some(next) = self.next.as_ref().filter(|next| !next.is_quoted) else {
            return Err(self.expected(what));
        };
        if next.is_expression() {
            let range = self.take(what)?.range;
            return self.expression(range);
        }

        let word = next.word();
        let is_keyword = is_operator(&word) || is_reserved(&word);
        match self.scope.lookup(self.constants, &word, next.range.start) {
            Some(_) if is_keyword => Err(self.expected(what).help(format!(
                "`{word}` is also a keyword, so as a value it needs parentheses: `({word})`"
            ))),
            Some(op) => Ok(Expr::leaf(self.take(what)?.span, op)),
            None if is_identifier(&word) && !is_keyword => {
                let hint = self.scope.suggestion(self.constants, &word);
                let found = &next.text;
                let message = format!("expected {what}, found `{found}`, an unknown name{hint}");
                Err(Diagnostic::unknown(&word, next.span, message))
            }
            None => Err(self.expected(what)),
        }
    }

    fn integer(&mut self, what: &str) -> Parsed<i32> {
        let integer = self.next.as_ref().and_then(Token::integer);
        let integer = integer.ok_or_else(|| {
            self.expected(&format!("a whole number, up to {}, for {what}", i32::MAX))
        })?;
        self.take(what)?;
        Ok(integer)
    }

    /// Takes the name of a rule or primitive.
    fn name_token(&mut self, what: &str) -> Parsed<Token<'a>> {
        let is_symbol = ["{", "}", "*", ">", "rule"]
            .iter()
            .any(|symbol| self.at(symbol));
        if is_symbol || self.at_expression() || self.next_number()?.is_some() {
            return Err(self.expected(what));
        }

        let token = self.take(what)?;
        let word = token.word();
        if !token.is_quoted && is_reserved(&word) {
            let message = format!("expected {what}, found the reserved word `{word}`");
            return Err(Diagnostic::unknown(&word, token.span, message).help(
                "transformations go between braces, as in `{ x 1 } box`; a rule needs another name",
            ));
        }
        Ok(token)
    }

    fn at_expression(&self) -> bool {
        self.next.as_ref().is_some_and(Token::is_expression)
    }

    /// Interns the name `token`, which has just been taken.
    fn mention(&mut self, token: &Token<'_>) -> Parsed<Mention> {
        // A `]` ends a token, so the class of `tube[8]::shiny` comes as the next one.
        let mut word = token.word();
        if word.ends_with(']')
            && self
                .next
                .as_ref()
                .is_some_and(|next| next.text.starts_with("::"))
        {
            word.to_mut().push_str(&self.take("a class")?.word());
        }
        Ok(Mention {
            name: self.names.intern(&word),
            span: token.span.to(self.last),
        })
    }

    /// Statements in braces. The next token must be the `{`.
    fn block(&mut self) -> Vec<Statement> {
        self.advance();
        let opening = self.last;
        let mut body = Vec::new();
        while !self.eat("}") {
            if !self.has_more() {
                self.report_brace(never_closed(opening));
                break;
            }
            if self.at("rule") {
                let outer = match self.block_depth {
                    0 => "another",
                    _ => "an `if`",
                };
                let message = format!("a rule cannot be defined inside {outer}");
                let error = Diagnostic::error(self.next_span(), message);
                let error = error.also(opening, "this `{` is still open");
                self.report_brace(
                    error.help("close it with `}`, or move this rule to the top level"),
                );
                // The rest of this block will be read without the rule's parameters.
                for parameter in &self.scope.variables {
                    self.mistakes.doubt(parameter);
                }
                break;
            }
            self.statement_into(&mut body);
        }
        body
    }

    /// Reads something one level of blocks deeper. It starts at the next token.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.block_depth == MAX_BLOCK_DEPTH {
            let message = format!("conditions nest deeper than the limit of {MAX_BLOCK_DEPTH}");
            let error = Diagnostic::error(self.next_span(), message);
            self.report(error.clone());
            // Going on would meet the limit again at every level.
            self.mistakes.give_up();
            return Err(error);
        }
        let was_dead = self.is_dead;
        self.block_depth += 1;
        let parsed = parse(self);
        self.block_depth -= 1;
        self.is_dead = was_dead;
        parsed
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.next_span();
        if self.eat("set") {
            self.set(start)
        } else if self.at_if() {
            self.nested(Self::conditional)
        } else {
            self.action(start).map(Statement::Action)
        }
    }

    fn at_if(&mut self) -> bool {
        self.at("if") && self.peek(1).is_some_and(Token::is_expression)
    }

    fn conditional(&mut self) -> Parsed<Statement> {
        let start = self.take("`if`")?.span;
        let condition = self.value("a condition")?;
        let span = start.to(self.last);

        let was_dead = self.is_dead;
        let holds = condition.constant().map(|value| value != 0.0);
        self.is_dead = was_dead || holds == Some(false);
        let then = self.branch()?;
        self.is_dead = was_dead || holds == Some(true);
        let otherwise = if !self.eat("else") {
            Vec::new()
        } else if self.at_if() {
            vec![self.nested(Self::conditional)?]
        } else {
            self.branch()?
        };

        Ok(Statement::If(Box::new(Conditional {
            span,
            condition,
            then,
            otherwise,
        })))
    }

    /// The block after an `if` or an `else`.
    fn branch(&mut self) -> Parsed<Vec<Statement>> {
        if !self.at("{") {
            return Err(self
                .expected("`{`")
                .help("both blocks of an `if` need their braces"));
        }
        let is_transformation = |token: &&Token<'_>| TRANSFORMATIONS.iter().any(|it| token.is(it));
        if let Some(token) = self.peek(1).filter(is_transformation) {
            let message = format!(
                "expected a statement, found the transformation `{}`",
                token.text
            );
            return Err(Diagnostic::error(token.span, message).help(
                "these braces are the block, and a list needs its own, as in `{ { x 1 } box }`",
            ));
        }
        Ok(self.block())
    }
}
