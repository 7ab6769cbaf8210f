//! Parses expressions.
//!
//! The grammar has one surprise. A comma makes an iterator, and binds more tightly than any
//! arithmetic, so `AB + 1, 2` is `AB + (1, 2)`. From the loosest to the tightest, the levels are:
//!
//! ```text
//! expression = product {("+" | "-") product}
//! product    = operand {("*" | "/") operand}
//! operand    = simple {"," simple}
//! simple     = ["-"] postfix ["^" exponent] [properties]
//! postfix    = atom {"." name [arguments]}
//! ```

use polyvm_vm::Span;

use super::{Lexeme, Parser};
use crate::geoscript::ast::{Expr, ExprKind};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{Parse, Parsed};

impl Parser<'_> {
    /// `allows_iterators` is false in a list of arguments, where a comma separates instead.
    pub(super) fn expression(&mut self, allows_iterators: bool) -> Parsed<Expr> {
        let product = |this: &mut Self| {
            this.left_associative(["*", "/"], |this| this.operand(allows_iterators))
        };
        self.nested(|this| this.left_associative(["+", "-"], product))
    }

    /// Operands joined by either of two operators that have the same precedence.
    fn left_associative(
        &mut self,
        symbols: [&str; 2],
        operand: impl Fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        self.chained(|this| {
            let start = this.tokens.span();
            let mut left = operand(this)?;
            while let Some(symbol) = this
                .tokens
                .eat_any(&symbols)
                .and_then(|symbol| symbol.chars().next())
            {
                this.tokens.deepen()?;
                let kind = ExprKind::Arithmetic(symbol, Box::new([left, this.nested(&operand)?]));
                left = Expr {
                    kind,
                    span: this.tokens.since(start),
                };
            }
            Ok(left)
        })
    }

    /// A simple expression, or an implicit iterator of several.
    fn operand(&mut self, allows_iterators: bool) -> Parsed<Expr> {
        let start = self.tokens.span();
        let mut variants = vec![self.simple()?];
        while allows_iterators && self.tokens.eat(",") {
            variants.push(self.simple()?);
        }
        if variants.len() == 1 {
            return Ok(variants.remove(0));
        }
        Ok(Expr {
            kind: ExprKind::Iterator(0, variants),
            span: self.tokens.since(start),
        })
    }

    /// An atom, and the methods that are called on it.
    fn postfix(&mut self, start: Span) -> Parsed<Expr> {
        let mut expr = self.atom()?;
        while self.tokens.eat(".") {
            self.tokens.deepen()?;
            let name = self.tokens.word(Lexeme::Name, "a method")?;
            let mut args = if self.tokens.at("(") {
                self.arguments()?
            } else {
                Vec::new()
            };
            args.insert(0, expr);
            expr = Expr {
                kind: ExprKind::Call(name, args),
                span: self.tokens.since(start),
            };
        }
        Ok(expr)
    }

    /// The minus applies after the power, so `-3^2` is -9.
    fn simple(&mut self) -> Parsed<Expr> {
        let start = self.tokens.span();
        let is_negative = self.tokens.eat("-");
        let mut expr = self.chained(|this| this.postfix(start))?;
        if self.tokens.eat("^") {
            let (numerator, denominator) = self.exponent()?;
            expr = Expr {
                kind: ExprKind::Power(Box::new(expr), numerator, denominator),
                span: self.tokens.since(start),
            };
        }
        if is_negative {
            expr = Expr {
                kind: ExprKind::Negation(Box::new(expr)),
                span: self.tokens.since(start),
            };
        }

        let properties = self.properties()?;
        if properties.is_empty() {
            return Ok(expr);
        }
        Ok(Expr {
            span: expr.span,
            kind: ExprKind::Decorated(Box::new(expr), properties),
        })
    }

    /// The numerator and the denominator of what follows a `^`.
    fn exponent(&mut self) -> Parsed<(i32, i32)> {
        const WHAT: &str = "a whole number or a fraction, as in `^2` or `^(1/2)`";
        let sign = if self.tokens.eat("-") { -1 } else { 1 };
        if !self.tokens.eat("(") {
            return Ok((sign * self.integer::<i32>(WHAT)?, 1));
        }
        let numerator: i32 = self.integer(WHAT)?;
        self.tokens.expect("/")?;
        let denominator = self.integer(WHAT)?;
        if denominator == 0 {
            return Err(Diagnostic::error(
                self.tokens.last_span(),
                "a fraction cannot have 0 below the line",
            ));
        }
        self.tokens.expect(")")?;
        Ok((sign * numerator, denominator))
    }

    fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        self.list(["(", ")"], |this| this.expression(false))
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let start = self.tokens.span();
        let kind = if let Some(number) = self.tokens.eat_kind(Lexeme::Number) {
            ExprKind::Number(number.text.parse().expect("the lexer has checked its form"))
        } else if self.tokens.eat("(") {
            self.ended_by(")", |this| this.expression(true))?.kind
        } else if self.tokens.eat("&") {
            ExprKind::Collection(self.arguments()?)
        } else if self.tokens.eat("$") {
            let id = self.integer("an iterator's id, from 0 to 255")?;
            let variants = self.arguments()?;
            if variants.len() < 2 {
                return Err(Diagnostic::error(
                    self.tokens.since(start),
                    "an iterator needs two variants or more",
                ));
            }
            ExprKind::Iterator(id, variants)
        } else {
            let name = self.tokens.word(Lexeme::Name, "an expression")?;
            if self.tokens.at("(") {
                ExprKind::Call(name, self.arguments()?)
            } else {
                ExprKind::Name(name)
            }
        };
        Ok(Expr {
            kind,
            span: self.tokens.since(start),
        })
    }
}
