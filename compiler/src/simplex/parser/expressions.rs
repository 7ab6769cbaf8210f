//! Expressions, with precedence climbing for the binary operators.

use polyvm_vm::Span;

use super::Parser;
use crate::simplex::ast::{Expr, ExprKind, Let, Word};
use crate::simplex::lexer::Lexeme;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{Parse, Parsed};

/// The binary operators, from the loosest to the tightest. All are left-associative.
const PRECEDENCE_LEVELS: [&[&str]; 5] = [
    &["and", "or"],
    &["==", "!=", "<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/", "%"],
    &["^"],
];

impl Parser<'_> {
    /// An expression that reaches from `start` to the last token that was read.
    fn expr_since(&self, start: Span, kind: ExprKind) -> Expr {
        Expr {
            kind,
            span: self.tokens.since(start),
        }
    }

    pub(super) fn expression(&mut self) -> Parsed<Expr> {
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
    pub(super) fn unary(&mut self) -> Parsed<Expr> {
        let start = self.tokens.span();
        if self.tokens.at("-") || self.tokens.at("not") {
            let symbol = self.symbol();
            if symbol.text == "-" {
                self.check_for_decrement()?;
            }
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
            if !self.tokens.at("(") {
                let help = format!("a method is always called: `->{}()`", name.text);
                return Err(Diagnostic::error(name.span, "expected `(` after this").help(help));
            }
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

    pub(super) fn primary(&mut self) -> Parsed<Expr> {
        let Some(token) = self.tokens.peek() else {
            return Err(self.tokens.expected("an expression"));
        };
        let kind = match (token.kind, token.text) {
            (Lexeme::Name, _) => return self.name_or_assignment(),
            (Lexeme::Keyword, word) if self.is_misused_as_name(word) => {
                ExprKind::Name(None, self.symbol())
            }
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
        if matches!(lexeme, Some(Lexeme::Int | Lexeme::Float)) {
            self.check_for_implied_product(&token);
        }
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
            "#" => self.construction(token.span)?,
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

    /// Reads what follows the `#` at `hash`.
    fn construction(&mut self, hash: Span) -> Parsed<ExprKind> {
        // It may be meant as a comment, so the error belongs here rather than on a later line.
        if self.tokens.peek_at(1).is_none_or(|it| it.text != "(") {
            let error = Diagnostic::error(hash, "expected a data type and its fields after `#`");
            return Err(error.help("a record is made as in `#Point(1, 2)`"));
        }
        let name = self.name("a data type")?;
        let fields = self.list(["(", ")"], Self::expression)?;
        Ok(ExprKind::Construct(name, fields))
    }

    /// Reads what follows `if` or `elif`.
    fn conditional(&mut self) -> Parsed<ExprKind> {
        let condition = self.parenthesized(Self::expression)?;
        let then = self.expression()?;
        self.refuse_semicolons();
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
