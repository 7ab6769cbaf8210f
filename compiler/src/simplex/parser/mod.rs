//! A recursive-descent parser. This file has definitions, types and bodies.
//!
//! In each function that takes `start`, that is the position of `text` among all the sources, from
//! which spans count.

mod expressions;
mod recovery;
mod traps;

use logos::Logos;

use super::ast::{
    Body, Data, Expr, ExprKind, File, Function, Header, Import, Product, Prototype, TypeName, Word,
};
use super::lexer::{Lexeme, Strings, unescape};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{Parse, Parsed, Statements, Tokens};

/// How far back [`last_operand`] looks. It parses from every byte, so its time is quadratic in
/// this.
const MAX_OPERAND_BYTES: usize = 400;

/// Parses a file, as far as its errors allow. Under the REPL's rules, any expression may stand at
/// the top level.
pub(super) fn parse(text: &str, start: u32, uses_repl_rules: bool) -> File {
    let file = parse_to_first_error(text, start, uses_repl_rules);
    if file.errors.is_empty() {
        return file;
    }

    // Guessing at lost quotes and braces makes for better errors, but could misread a valid file.
    let lexer = Lexeme::lexer_with_extras(text, Strings::MayLackQuote);
    let mut tokens = Tokens::of_lexer(lexer, start);
    tokens.match_braces();
    Parser::of(tokens).file(uses_repl_rules)
}

fn parse_to_first_error(text: &str, start: u32, uses_repl_rules: bool) -> File {
    let mut parser = Parser::new(text, start);
    parser.tokens.stop_at_first_error();
    parser.file(uses_repl_rules)
}

/// Whether more lines could make this input of the REPL valid.
pub(super) fn is_unfinished(text: &str) -> bool {
    let errors = parse_to_first_error(text, 0, true).errors;
    errors.first().is_some_and(Diagnostic::is_unfinished)
}

/// Parses text that must be exactly one expression.
pub(super) fn parse_expression(text: &str, start: u32) -> Parsed<Expr> {
    let mut parser = Parser::new(text, start);
    let expression = parser.expression()?;
    parser.tokens.expect_end("the end of the expression")?;
    Ok(expression)
}

/// The longest operand that `text` ends in, which is what a `->` after it would apply to.
pub(super) fn last_operand(text: &str) -> Option<Expr> {
    let earliest = text.len().saturating_sub(MAX_OPERAND_BYTES);
    (earliest..text.len()).find_map(|at| whole_operand(text.get(at..)?))
}

/// Parses all of `text` as something that a following `->` would apply to as a whole.
fn whole_operand(text: &str) -> Option<Expr> {
    let mut parser = Parser::new(text, 0);
    // In `-a->f()`, `not a->f()` and `a := b->f()`, the method applies only to the last name.
    if parser.tokens.kind() == Some(Lexeme::Keyword) || parser.tokens.at("-") {
        return None;
    }
    let operand = parser.unary().ok()?;
    if matches!(operand.kind, ExprKind::Assign(_)) || !parser.tokens.take_errors().is_empty() {
        return None;
    }
    parser.tokens.is_done().ok()?.then_some(operand)
}

/// Parses the declaration of a built-in, which has no keyword and no body.
pub(super) fn parse_prototype(text: &str) -> Parsed<Prototype> {
    let is_method = text.contains("->");
    Parser::new(text, 0).prototype(is_method)
}

struct Parser<'a> {
    tokens: Tokens<'a, Lexeme>,
    /// What has been parsed so far.
    file: File,
    /// The keywords that have been reported for being declared as names.
    misused_keywords: Vec<&'a str>,
}

impl<'a> Parse<'a> for Parser<'a> {
    type Lexeme = Lexeme;

    fn tokens(&mut self) -> &mut Tokens<'a, Lexeme> {
        &mut self.tokens
    }
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, start: u32) -> Self {
        Self::of(Tokens::new(text, start))
    }

    fn of(tokens: Tokens<'a, Lexeme>) -> Self {
        Self {
            tokens,
            file: File::default(),
            misused_keywords: Vec::new(),
        }
    }

    fn file(mut self, uses_repl_rules: bool) -> File {
        let mut has_definition = false;
        let statements = self.statements(
            |_| false,
            |this| {
                let is_import = this.tokens.at("import");
                if is_import && has_definition {
                    let message = "imports must come before all else in a file";
                    this.tokens
                        .report(Diagnostic::error(this.tokens.span(), message));
                }
                let statement = this.top_level(uses_repl_rules)?;
                has_definition |= !is_import;
                this.refuse_semicolons();
                Ok(statement)
            },
        );
        for statement in statements {
            match statement.kind {
                ExprKind::Error(broken) => self.file.broken.push(*broken),
                _ => self.file.statements.push(statement),
            }
        }
        self.file.is_cut_short = !self.tokens.has_seen_all();
        self.file.errors = self.tokens.take_errors();
        self.file
    }

    /// Reads a statement, or adds a definition to the file.
    fn top_level(&mut self, uses_repl_rules: bool) -> Parsed<Option<Expr>> {
        match self.tokens.peek().map_or("", |token| token.text) {
            "import" => self.import().map(|it| self.file.imports.push(it))?,
            "fun" | "meth" => self.function().map(|it| self.file.functions.push(it))?,
            "data" => self.data().map(|it| self.file.data.push(it))?,
            "produce" => self.product().map(|it| self.file.products.push(it))?,
            "let" | "var" => return self.primary().map(Some),
            _ if uses_repl_rules => return self.expression().map(Some),
            _ => return Err(self.not_a_definition()),
        }
        Ok(None)
    }

    /// Reads a name. `what` says what was expected, should something else be there.
    fn name(&mut self, what: &str) -> Parsed<Word> {
        match self.tokens.eat_kind(Lexeme::Name) {
            Some(name) => Ok(name.into()),
            None => self
                .keyword_as_name()
                .ok_or_else(|| self.tokens.expected(what)),
        }
    }

    fn string(&mut self, what: &str) -> Parsed<Word> {
        let token = self.tokens.expect_kind(Lexeme::String, what)?;
        Ok(Word {
            text: unescape(token.text, token.span.start)?,
            span: token.span,
        })
    }

    fn type_name(&mut self) -> Parsed<TypeName> {
        self.nested(|this| {
            if this.tokens.eat("[") {
                let element = this.ended_by("]", Self::type_name)?;
                Ok(TypeName::Vector(Box::new(element)))
            } else if this.tokens.at("(") {
                let params = this.list(["(", ")"], Self::type_name)?;
                let result = this.annotation("the result")?;
                Ok(TypeName::Function(params, Box::new(result)))
            } else {
                Ok(TypeName::Named(this.name("a type")?))
            }
        })
    }

    /// Reads `: Type`, which gives the type of `what`.
    fn annotation(&mut self, what: &str) -> Parsed<TypeName> {
        if self.tokens.eat(":") {
            self.type_name()
        } else {
            Err(self.tokens.expected(&format!("`:` and the type of {what}")))
        }
    }

    /// Reads `name: Type`.
    fn typed_name(&mut self) -> Parsed<(Word, TypeName)> {
        let name = self.name("a name")?;
        let ty = self.annotation(&format!("`{}`", name.text))?;
        Ok((name, ty))
    }

    fn header(&mut self) -> Parsed<Header> {
        Ok(Header {
            params: self.list(["(", ")"], Self::typed_name)?,
            result: self.annotation("the result")?,
        })
    }

    fn prototype(&mut self, is_method: bool) -> Parsed<Prototype> {
        let target = if is_method {
            Some(self.ended_by("->", Self::type_name)?)
        } else {
            None
        };
        Ok(Prototype {
            target,
            name: self.name("a name")?,
            header: self.header()?,
        })
    }

    fn import(&mut self) -> Parsed<Import> {
        let start = self.tokens.expect("import")?;
        let path = self.string("a path in quotes")?;
        self.tokens.expect("as")?;
        Ok(Import {
            path,
            alias: self.name("a name for the library")?,
            span: self.tokens.since(start),
        })
    }

    fn function(&mut self) -> Parsed<Function> {
        let start = self.tokens.span();
        let is_method = self.tokens.eat_any(&["fun", "meth"]) == Some("meth");
        let Prototype {
            target,
            name,
            header,
        } = self.prototype(is_method)?;

        let body = self.function_body()?;
        Ok(Function {
            target,
            name,
            header,
            local_functions: body.local_functions,
            body: body.expressions,
            span: self.tokens.since(start),
        })
    }

    fn data(&mut self) -> Parsed<Data> {
        let start = self.tokens.expect("data")?;
        let name = self.name("a name for the type")?;
        let opening = self.tokens.expect("{")?;
        let first = self.typed_name()?;
        let fields = self.rest_of_braces(opening, vec![first], |this| {
            this.tokens.eat(",");
            this.typed_name()
        })?;
        Ok(Data {
            name,
            fields,
            span: self.tokens.since(start),
        })
    }

    fn product(&mut self) -> Parsed<Product> {
        let start = self.tokens.expect("produce")?;
        let name = self.parenthesized(|this| this.string("the product's name, in quotes"))?;
        Ok(Product {
            name,
            body: self.body()?,
            span: self.tokens.since(start),
        })
    }

    /// Reads one or more expressions in braces. Nothing separates them.
    fn body(&mut self) -> Parsed<Vec<Expr>> {
        self.body_with(|this| this.expression().map(Some))
    }

    /// Reads the body of a function, which local functions may open.
    fn function_body(&mut self) -> Parsed<Body> {
        let mut local_functions = Vec::new();
        let mut has_expression = false;
        let expressions = self.body_with(|this| {
            if !this.tokens.at("fun") {
                let expression = this.expression()?;
                has_expression = true;
                return Ok(Some(expression));
            }
            if has_expression {
                let message = "local functions come first in a function's body";
                let error = Diagnostic::error(this.tokens.span(), message);
                this.tokens
                    .report(error.help("move this one above the other expressions"));
            }
            local_functions.push(this.nested(Self::function)?);
            Ok(None)
        })?;
        Ok(Body {
            local_functions,
            expressions,
        })
    }

    /// Reads items in braces, of which at least one must be an expression.
    fn body_with(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Parsed<Option<Expr>>,
    ) -> Parsed<Vec<Expr>> {
        let mut expressions = self.statements_in_braces(|this| {
            let expression = item(this)?;
            this.refuse_semicolons();
            Ok(expression)
        })?;
        if expressions.is_empty() {
            expressions.push(self.missing_expression());
        }
        Ok(expressions)
    }
}
