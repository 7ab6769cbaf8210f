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
mod directives;
mod expression;
mod lists;
mod templates;

use std::collections::VecDeque;
use std::ops::Range;

use polyvm_runtime::eisenscript::math::whole;
use polyvm_vm::Span;

pub(super) use self::directives::directives;
pub(super) use self::expression::{OPERATOR_WORDS, token_len};
use self::expression::{Scope, expression};
pub(super) use self::lists::{TRANSFORMATIONS, is_operator};
use super::ast::{Conditional, Definition, Input, Mention, Names, Statement};
use super::constants::Constants;
use super::expr::Expr;
use super::lexer::{Lexer, Token};
use super::mapped_text::MappedText;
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

/// Parses preprocessed text. `sources` is needed to find the image of a colour pool.
pub(super) fn parse(
    text: &MappedText,
    names: &mut Names,
    constants: &mut Constants,
    sources: &mut Sources,
) -> Parsed<Input> {
    let mut lexer = Lexer::new(text);
    let next = lexer.next()?;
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
        scope: Scope::default(),
        block_depth: 0,
        is_dead: false,
        input: Input::default(),
    };

    while parser.next.is_some() {
        if parser.at("rule") {
            let top_level = std::mem::take(&mut parser.scope);
            let definition = parser.definition()?;
            parser.input.definitions.push(definition);
            parser.scope = top_level;
        } else {
            let statement = parser.statement()?;
            parser.input.start.push(statement);
        }
    }

    parser.input.ends_in_comment = parser.lexer.in_block_comment;
    Ok(parser.input)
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
    scope: Scope,
    block_depth: usize,
    /// Whether a constant condition rules out the block that is being parsed.
    is_dead: bool,
    input: Input,
}

impl<'a> Parser<'a> {
    /// Whether the next token is `word`.
    #[inline]
    fn at(&self, word: &str) -> bool {
        self.next.as_ref().is_some_and(|token| token.is(word))
    }

    fn next_span(&self) -> Span {
        self.next.as_ref().map_or(self.last, |token| token.span)
    }

    fn next_number(&self) -> Parsed<Option<f64>> {
        self.next.as_ref().map_or(Ok(None), Token::number)
    }

    /// An error that says that the next token should have been `what`.
    fn expected(&self, what: &str) -> Diagnostic {
        let found = match &self.next {
            Some(token) => format!("`{}`", token.text),
            None => "the end of the file".to_owned(),
        };
        Diagnostic::error(self.next_span(), format!("expected {what}, found {found}"))
            .unfinished(self.next.is_none())
    }

    /// Takes the next token, which should be `what`.
    fn take(&mut self, what: &str) -> Parsed<Token<'a>> {
        let Some(token) = self.next.take() else {
            return Err(self.expected(what));
        };
        self.last = token.span;
        self.last_end = token.range.end;
        self.next = match self.later.pop_front() {
            Some(later) => Some(later),
            None => self.lexer.next()?,
        };
        Ok(token)
    }

    /// The token that comes `distance` after the next, which must be 1 or more.
    fn peek(&mut self, distance: usize) -> Parsed<Option<&Token<'a>>> {
        while self.later.len() < distance
            && let Some(token) = self.lexer.next()?
        {
            self.later.push_back(token);
        }
        Ok(self.later.get(distance - 1))
    }

    /// Makes `token` the next.
    fn put_back(&mut self, token: Token<'a>) {
        if let Some(next) = self.next.replace(token) {
            self.later.push_front(next);
        }
    }

    /// Takes the next token if it is `word`, and says whether it was.
    #[inline]
    fn eat(&mut self, word: &str) -> Parsed<bool> {
        if !self.at(word) {
            return Ok(false);
        }
        self.take(word)?;
        Ok(true)
    }

    /// Takes a `}` if it is next. `opening` is the `{`.
    fn closes(&mut self, opening: Span) -> Parsed<bool> {
        if self.next.is_none() {
            return Err(Diagnostic::error(opening, "this `{` is never closed").unfinished(true));
        }
        self.eat("}")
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
                Err(Diagnostic::error(next.span, message))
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
        let is_symbol = ["{", "}", "*", ">"].iter().any(|symbol| self.at(symbol));
        if is_symbol || self.at_expression() || self.next_number()?.is_some() {
            return Err(self.expected(what));
        }

        let token = self.take(what)?;
        let word = token.word();
        if !token.is_quoted && is_reserved(&word) {
            let message = format!("expected {what}, found the reserved word `{word}`");
            return Err(Diagnostic::error(token.span, message).help(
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

    fn definition(&mut self) -> Parsed<Definition> {
        let start = self.take("`rule`")?.span;
        let token = self.name_token("a name for the rule")?;
        let name = self.mention(&token)?;
        if self.at_expression() {
            let range = self.take("parameters")?.range;
            self.scope.variables = expression::parameters(self.text, range)?;
        }

        let mut weight = Expr::number(name.span, 1.0);
        let mut is_weight_computed = false;
        let mut max_depth = None;
        let mut fallback = None;
        while !self.at("{") {
            if self.eat("weight")? || self.eat("w")? || self.next_number()?.is_some() {
                is_weight_computed = self.next_number()?.is_none();
                weight = self.value("a number")?;
            } else if self.eat("maxdepth")? || self.eat("md")? {
                // A depth of -1 means no limit.
                max_depth = Some(self.max_depth()?).filter(|&depth| depth != -1);
                if self.eat(">")? {
                    let (call, corners) = self.call("a rule to go on with")?;
                    for corner in corners.iter().flatten() {
                        corner.require_constant("a triangle after `>`")?;
                    }
                    fallback = Some(call);
                }
            } else {
                return Err(self.expected("`weight`, `maxdepth` or `{`"));
            }
        }

        let body = self.block()?;
        Ok(Definition {
            name,
            span: start.to(self.last),
            parameters: std::mem::take(&mut self.scope.variables),
            weight,
            is_weight_computed,
            max_depth,
            fallback,
            body,
        })
    }

    fn max_depth(&mut self) -> Parsed<i32> {
        let is_name = |token: &Token<'_>| is_identifier(&token.text);
        if !self.at_expression() && !self.next.as_ref().is_some_and(is_name) {
            return self.integer("`maxdepth`");
        }
        let depth = self.value("a whole number")?;
        let constant = depth.require_constant("a rule's `maxdepth`")?;
        i32::try_from(whole(constant) as i64).map_err(|_| {
            let message = format!("`maxdepth` takes a whole number up to {}", i32::MAX);
            Diagnostic::error(depth.span, message)
        })
    }

    /// Statements in braces. The next token must be the `{`.
    fn block(&mut self) -> Parsed<Vec<Statement>> {
        let opening = self.take("`{`")?.span;
        let mut body = Vec::new();
        while !self.closes(opening)? {
            if self.at("rule") {
                let outer = if self.block_depth == 0 {
                    "another"
                } else {
                    "an `if`"
                };
                let message = format!("a rule cannot be defined inside {outer}");
                let error = Diagnostic::error(self.next_span(), message);
                return Err(error.also(opening, "this `{` is still open"));
            }
            body.push(self.statement()?);
        }
        Ok(body)
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.next_span();
        if self.eat("set")? {
            self.set(start)
        } else if self.at_if()? {
            self.conditional()
        } else {
            self.action(start).map(Statement::Action)
        }
    }

    fn at_if(&mut self) -> Parsed<bool> {
        Ok(self.at("if") && self.peek(1)?.is_some_and(Token::is_expression))
    }

    fn conditional(&mut self) -> Parsed<Statement> {
        let start = self.take("`if`")?.span;
        self.block_depth += 1;
        if self.block_depth > MAX_BLOCK_DEPTH {
            let message = format!("conditions nest deeper than the limit of {MAX_BLOCK_DEPTH}");
            return Err(Diagnostic::error(start, message));
        }
        let condition = self.value("a condition")?;
        let span = start.to(self.last);

        let was_dead = self.is_dead;
        let holds = condition.constant().map(|value| value != 0.0);
        self.is_dead = was_dead || holds == Some(false);
        let then = self.branch()?;
        self.is_dead = was_dead || holds == Some(true);
        let otherwise = if !self.eat("else")? {
            Vec::new()
        } else if self.at_if()? {
            vec![self.conditional()?]
        } else {
            self.branch()?
        };
        self.is_dead = was_dead;

        self.block_depth -= 1;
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
        if let Some(token) = self.peek(1)?.filter(is_transformation) {
            let message = format!(
                "expected a statement, found the transformation `{}`",
                token.text
            );
            return Err(Diagnostic::error(token.span, message).help(
                "these braces are the block, and a list needs its own, as in `{ { x 1 } box }`",
            ));
        }
        self.block()
    }
}
