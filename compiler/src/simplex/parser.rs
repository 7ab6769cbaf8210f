//! The parser: recursive descent, with precedence climbing for the binary operators.
//!
//! In each function that takes `start`, that is the position of `text` among all the sources, from
//! which spans count.

use polyvm_vm::Span;

use super::ast::{
    Data, Expr, ExprKind, File, Function, Header, Import, Let, Product, Prototype, TypeName, Word,
};
use super::lexer::{Lexeme, unescape};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{Parse, Parsed, Tokens};

/// The binary operators, from the loosest to the tightest. All are left-associative.
const PRECEDENCE_LEVELS: [&[&str]; 5] = [
    &["and", "or"],
    &["==", "!=", "<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/", "%"],
    &["^"],
];

/// How far back [`last_operand`] looks. It parses from every byte, so its time is quadratic in
/// this.
const MAX_OPERAND_BYTES: usize = 400;

/// Parses a file. Under the REPL's rules, any expression may stand at the top level.
pub(super) fn parse(text: &str, start: u32, uses_repl_rules: bool) -> Parsed<File> {
    let mut parser = Parser::new(text, start);
    let mut file = File::default();
    while parser.tokens.at("import") {
        file.imports.push(parser.import()?);
    }
    while !parser.tokens.is_done()? {
        match parser.tokens.peek().map_or("", |token| token.text) {
            "fun" | "meth" => file.functions.push(parser.function()?),
            "data" => file.data.push(parser.data()?),
            "produce" => file.products.push(parser.product()?),
            "let" | "var" => file.statements.push(parser.primary()?),
            "import" => {
                return Err(Diagnostic::error(
                    parser.tokens.span(),
                    "imports must come before all else in a file",
                ));
            }
            _ if uses_repl_rules => file.statements.push(parser.expression()?),
            _ => {
                let error = parser
                    .tokens
                    .expected("`let`, `fun`, `meth`, `data` or `produce`");
                return Err(
                    error.help("other expressions belong inside `produce(\"name\") { ... }`")
                );
            }
        }
    }
    Ok(file)
}

/// Parses text that must be exactly one expression.
pub(super) fn parse_expression(text: &str, start: u32) -> Parsed<Expr> {
    let mut parser = Parser::new(text, start);
    let expression = parser.expression()?;
    if parser.tokens.is_done()? {
        Ok(expression)
    } else {
        Err(parser.tokens.expected("the end of the expression"))
    }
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
    if matches!(operand.kind, ExprKind::Assign(_)) {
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
}

impl<'a> Parse<'a> for Parser<'a> {
    type Lexeme = Lexeme;

    fn tokens(&mut self) -> &mut Tokens<'a, Lexeme> {
        &mut self.tokens
    }
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, start: u32) -> Self {
        Self {
            tokens: Tokens::new(text, start),
        }
    }

    /// An expression that reaches from `start` to the last token that was read.
    fn expr_since(&self, start: Span, kind: ExprKind) -> Expr {
        Expr {
            kind,
            span: self.tokens.since(start),
        }
    }

    /// Reads a name. `what` says what was expected, should something else be there.
    fn name(&mut self, what: &str) -> Parsed<Word> {
        self.tokens.word(Lexeme::Name, what)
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

        let opening = self.tokens.expect("{")?;
        let mut local_functions = Vec::new();
        while self.tokens.at("fun") {
            local_functions.push(self.nested(Self::function)?);
        }
        let body = self.rest_of_body(opening)?;
        Ok(Function {
            target,
            name,
            header,
            local_functions,
            body,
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
        let opening = self.tokens.expect("{")?;
        self.rest_of_body(opening)
    }

    /// Reads a body whose `{`, at `opening`, has been read.
    fn rest_of_body(&mut self, opening: Span) -> Parsed<Vec<Expr>> {
        let first = self.expression()?;
        self.rest_of_braces(opening, vec![first], Self::expression)
    }

    fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|this| this.binary(0))
    }

    /// Takes the next token, which the caller knows to be there.
    fn symbol(&mut self) -> Word {
        let token = self.tokens.peek().expect("the caller has seen it");
        self.tokens.position += 1;
        token.into()
    }

    /// Reads operands joined by operators of `min_level` or tighter.
    fn binary(&mut self, min_level: usize) -> Parsed<Expr> {
        self.chained(|this| {
            let start = this.tokens.span();
            let mut left = this.chained(Self::unary)?;
            while let Some(level) = this.operator_level()
                && level >= min_level
            {
                // The loop does not recurse, but each pass makes the tree one level deeper.
                this.tokens.deepen()?;
                let symbol = this.symbol();
                let right = this.nested(|this| this.binary(level + 1))?;
                left = this.expr_since(start, ExprKind::Operator(symbol, vec![left, right]));
            }
            Ok(left)
        })
    }

    /// The level of the next token, if it is a binary operator.
    fn operator_level(&self) -> Option<usize> {
        let next = self.tokens.peek()?;
        PRECEDENCE_LEVELS
            .iter()
            .position(|symbols| symbols.contains(&next.text))
    }

    /// Reads an operand with its prefix and postfix operators. The postfix ones bind tighter.
    fn unary(&mut self) -> Parsed<Expr> {
        let start = self.tokens.span();
        if self.tokens.at("-") || self.tokens.at("not") {
            let symbol = self.symbol();
            let operand = self.nested(Self::unary)?;
            return Ok(self.expr_since(start, ExprKind::Operator(symbol, vec![operand])));
        }

        let mut expr = self.primary()?;
        while self.at_postfix() {
            self.tokens.deepen()?;
            let kind = self.postfix(expr)?;
            let is_place = matches!(kind, ExprKind::Field(..) | ExprKind::Operator(..));
            expr = self.expr_since(start, kind);
            if is_place && self.tokens.at(":=") {
                return self.assignment(expr);
            }
        }
        Ok(expr)
    }

    /// Reads the method call, field, call or index that follows `operand`.
    fn postfix(&mut self, operand: Expr) -> Parsed<ExprKind> {
        if self.tokens.eat("->") {
            let name = self.name("a method")?;
            let mut operands = self.list(["(", ")"], Self::expression)?;
            operands.insert(0, operand);
            Ok(ExprKind::Method(name, operands))
        } else if self.tokens.eat(".") {
            Ok(ExprKind::Field(Box::new(operand), self.name("a field")?))
        } else if self.tokens.at("(") {
            let args = self.list(["(", ")"], Self::expression)?;
            Ok(ExprKind::Call(Box::new(operand), args))
        } else {
            let bracket = self.symbol();
            let index = self.ended_by("]", Self::expression)?;
            Ok(ExprKind::Operator(bracket, vec![operand, index]))
        }
    }

    fn at_postfix(&self) -> bool {
        match self.tokens.peek().map_or("", |token| token.text) {
            "->" | "." => true,
            // A bracket that starts a line starts a new expression.
            "(" | "[" => !self.tokens.starts_line(),
            _ => false,
        }
    }

    /// Reads the `:= value` that follows `place`.
    fn assignment(&mut self, place: Expr) -> Parsed<Expr> {
        let start = place.span;
        self.tokens.expect(":=")?;
        let value = self.expression()?;
        Ok(self.expr_since(start, ExprKind::Assign(Box::new([place, value]))))
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let Some(token) = self.tokens.peek() else {
            return Err(self.tokens.expected("an expression"));
        };
        let kind = match (token.kind, token.text) {
            (Lexeme::Name, _) => return self.name_or_assignment(),
            (Lexeme::String, _) => ExprKind::String(self.string("a string")?.text),
            (_, "[") => ExprKind::Vector(self.list(["[", "]"], Self::expression)?),
            (_, "{") => ExprKind::Block(self.body()?),
            _ => self.keyword_or_literal()?,
        };
        Ok(self.expr_since(token.span, kind))
    }

    /// Reads `name` or `library::name`, and an assignment to it if one follows.
    fn name_or_assignment(&mut self) -> Parsed<Expr> {
        let start = self.tokens.span();
        let first = self.name("a name")?;
        let kind = if self.tokens.eat("::") {
            ExprKind::Name(Some(first), self.name("a name")?)
        } else {
            ExprKind::Name(None, first)
        };
        let name = self.expr_since(start, kind);
        if self.tokens.at(":=") {
            self.assignment(name)
        } else {
            Ok(name)
        }
    }

    /// Reads a number, a Boolean, or an expression that starts with a keyword, `(` or `#`.
    fn keyword_or_literal(&mut self) -> Parsed<ExprKind> {
        let lexeme = self.tokens.kind();
        let token = self.symbol();
        Ok(match token.text.as_str() {
            text if lexeme == Some(Lexeme::Int) => ExprKind::Int(
                text.parse()
                    .map_err(|_| Diagnostic::error(token.span, "this number is above MAXINT"))?,
            ),
            text if lexeme == Some(Lexeme::Float) => {
                ExprKind::Float(text.parse().expect("the lexer has checked its form"))
            }
            "true" | "false" => ExprKind::Boolean(token.text == "true"),
            "(" => self.ended_by(")", Self::expression)?.kind,
            "#" => ExprKind::Construct(
                self.name("a data type")?,
                self.list(["(", ")"], Self::expression)?,
            ),
            "let" | "var" => {
                let name = self.name("a name")?;
                let ty = self.after(":", Self::type_name)?;
                self.tokens.expect("=")?;
                ExprKind::Let(Box::new(Let {
                    name,
                    ty,
                    value: self.expression()?,
                }))
            }
            "if" => self.conditional()?,
            "for" => {
                let name = self.name("a name for the element")?;
                self.tokens.expect("in")?;
                ExprKind::For(name, Box::new(self.expression()?), self.body()?)
            }
            "while" => ExprKind::While(Box::new(self.expression()?), self.body()?),
            "lambda" => ExprKind::Lambda(self.header()?, self.body()?),
            text => {
                self.tokens.position -= 1;
                let error = self.tokens.expected("an expression");
                return Err(match text {
                    "=" => error.help("write `:=` to assign, or `==` to compare"),
                    "fun" => error.help("local functions come first in a function's body"),
                    _ => error,
                });
            }
        })
    }

    /// Reads what follows `if` or `elif`.
    fn conditional(&mut self) -> Parsed<ExprKind> {
        let condition = self.parenthesized(Self::expression)?;
        let then = self.expression()?;
        let start = self.tokens.span();
        let otherwise = if self.tokens.eat("elif") {
            Some(Expr {
                kind: self.nested(Self::conditional)?,
                span: self.tokens.since(start),
            })
        } else {
            self.after("else", Self::expression)?
        };
        Ok(ExprKind::If(
            Box::new([condition, then]),
            otherwise.map(Box::new),
        ))
    }
}
