//! The lexer and parser.

use logos::{Lexer, Logos};
use polyvm_runtime::geoscript::Label;
use polyvm_vm::Span;

use super::ast::{Expr, Input, Kind, Property, Relation, RuleOp, Statement, StatementKind, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::{LexError, Parse, Parsed, Tokens};

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(error = LexError)]
#[logos(skip r"[ \t\n\x0b\x0c\u{a0}]+")]
#[logos(skip(r"#[^\n]*", allow_greedy = true))]
enum Lexeme {
    #[regex(r"[\p{L}_][\p{L}0-9_']*")]
    Name,
    #[token("let")]
    Let,
    #[regex(r"[0-9]+(\.[0-9]*)?")]
    Number,
    #[regex(r#""[^"\n]*"?"#, is_closed)]
    String,
    #[regex(r"[;,.+\-*/^()\[\]{}<>=!$&?@:]|<=|>=")]
    Symbol,
}

fn is_closed(lexer: &mut Lexer<'_, Lexeme>) -> Result<(), LexError> {
    if lexer.slice()[1..].ends_with('"') {
        Ok(())
    } else {
        Err(LexError::Other("this quote is not closed on its line"))
    }
}

pub(super) fn parse(text: &str, start: u32, uses_repl_rules: bool) -> Parsed<Input> {
    let mut parser = Parser {
        tokens: Tokens::new(text, start),
        input: Input::default(),
        uses_repl_rules,
    };
    while !parser.tokens.is_done()? {
        if parser.tokens.at("@") {
            parser.flag("")?;
        } else if !parser.tokens.eat(";") {
            let statement = parser.statement()?;
            parser.input.statements.push(statement);
        }
    }
    Ok(parser.input)
}

struct Parser<'a> {
    tokens: Tokens<'a, Lexeme>,
    input: Input,
    uses_repl_rules: bool,
}

impl<'a> Parse<'a> for Parser<'a> {
    type Lexeme = Lexeme;

    fn tokens(&mut self) -> &mut Tokens<'a, Lexeme> {
        &mut self.tokens
    }
}

impl Parser<'_> {
    fn name_or_number(&mut self, what: &str) -> Parsed<Word> {
        let is_number = self.tokens.kind() == Some(Lexeme::Number);
        self.tokens.word(
            if is_number {
                Lexeme::Number
            } else {
                Lexeme::Name
            },
            what,
        )
    }

    fn integer<T: std::str::FromStr>(&mut self, what: &str) -> Parsed<T> {
        let number = self
            .tokens
            .peek()
            .filter(|token| token.kind == Lexeme::Number);
        let value = number
            .and_then(|token| token.text.parse().ok())
            .ok_or_else(|| self.tokens.expected(what))?;
        self.tokens.position += 1;
        Ok(value)
    }

    fn flag(&mut self, prefix: &str) -> Parsed<()> {
        let start = self.tokens.expect("@")?;
        let mut text =
            prefix.to_owned() + &self.tokens.word(Lexeme::Name, "the name of a flag")?.text;
        while self.tokens.eat(".") {
            text += &format!(
                ".{}",
                self.tokens.word(Lexeme::Name, "the name of a flag")?.text
            );
        }
        let name = Word {
            text,
            span: self.tokens.since(start),
        };
        if !self.tokens.at("{") {
            self.tokens.expect(":")?;
        }
        if self.tokens.at("{") {
            let prefix = format!("{}.", name.text);
            self.input.flags.push((name, None));
            self.braced(|this| {
                this.nested(|this| this.flag(&prefix))?;
                this.tokens.eat_any(&[",", ";"]);
                Ok(())
            })?;
        } else {
            let value = self.name_or_number("the flag's value")?;
            self.input.flags.push((name, Some(value)));
        }
        Ok(())
    }

    fn properties(&mut self) -> Parsed<Vec<Property>> {
        let mut properties = Vec::new();
        if !self.tokens.eat("[") {
            return Ok(properties);
        }
        loop {
            let name = self.tokens.word(Lexeme::Name, "the name of a property")?;
            self.tokens.expect("=")?;
            let inside = |word: Word| word.text[1..word.text.len() - 1].to_owned();
            let value = if self.tokens.eat("!") {
                Label::Raw(inside(self.tokens.word(Lexeme::String, "a string")?))
            } else if self.tokens.kind() == Some(Lexeme::String) {
                Label::Text(inside(self.tokens.word(Lexeme::String, "a string")?))
            } else {
                Label::Name(self.name_or_number("the property's value")?.text)
            };
            properties.push(Property {
                span: self.tokens.since(name.span),
                name,
                value,
            });
            if !self.tokens.eat(";") {
                return if self.tokens.eat("]") {
                    Ok(properties)
                } else {
                    Err(self.tokens.expected("`;` or `]`"))
                };
            }
        }
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.tokens.span();
        let properties = self.properties()?;
        let kind = if self.tokens.eat("let") {
            let mut names = Vec::new();
            while names.is_empty() || self.tokens.eat(",") {
                let name = self.tokens.word(Lexeme::Name, "a name")?;
                names.push((name, self.properties()?));
            }
            self.tokens.expect("=")?;
            StatementKind::Let(names, self.expression(true)?, self.rules()?)
        } else if self.tokens.eat("?") {
            StatementKind::Show(self.expression(true)?)
        } else {
            let expr = self.expression(true)?;
            let rules = self.rules()?;
            if !rules.is_empty() {
                StatementKind::Rules(expr, rules)
            } else if self.uses_repl_rules {
                StatementKind::Query(expr)
            } else {
                let error = self.tokens.expected("a rule such as `=`, `<` or `on`");
                return Err(error.help("`?` before an expression only draws it"));
            }
        };
        let is_terminated = self.tokens.eat(";");
        if !(is_terminated || self.uses_repl_rules && self.tokens.is_done()?) {
            return Err(self.tokens.expected("`;`"));
        }
        Ok(Statement {
            properties,
            kind,
            span: self.tokens.since(start),
            is_terminated,
        })
    }

    fn rules(&mut self) -> Parsed<Vec<(RuleOp, Expr)>> {
        let mut rules = Vec::new();
        loop {
            let start = self.tokens.span();
            let mut negations = 0;
            while self.tokens.eat("!") {
                negations += 1;
            }
            let word = self
                .tokens
                .peek()
                .filter(|token| token.kind == Lexeme::Name)
                .map(Word::from);
            let (relation, is_negated) =
                match (self.tokens.peek().map_or("", |token| token.text), word) {
                    ("=", _) => (Relation::Equal, false),
                    ("<", _) => (Relation::Less, false),
                    (">", _) => (Relation::Greater, false),
                    ("<=", _) => (Relation::Greater, true),
                    (">=", _) => (Relation::Less, true),
                    (_, Some(word)) if matches!(word.folded().as_str(), "on" | "lieson") => {
                        (Relation::On, false)
                    }
                    (_, Some(word))
                        if word.point_names().is_none() && !self.tokens.starts_line() =>
                    {
                        let hint = did_you_mean(&word.text, ["lies_on", "on"]);
                        return Err(Diagnostic::error(
                            word.span,
                            format!("no rule `{}`{hint}", word.text),
                        )
                        .help("the rules are =, <, <=, >, >= and lies_on"));
                    }
                    _ if negations == 0 => return Ok(rules),
                    _ => return Err(self.tokens.expected("a rule to negate")),
                };
            self.tokens.position += 1;
            let op = RuleOp {
                relation,
                is_negated: is_negated != (negations % 2 == 1),
                span: self.tokens.since(start),
            };
            rules.push((op, self.expression(true)?));
        }
    }

    /// Among arguments a comma separates, so there `allows_iterators` is false.
    fn expression(&mut self, allows_iterators: bool) -> Parsed<Expr> {
        let product =
            |this: &mut Self| this.chain(["*", "/"], |this| this.operand(allows_iterators));
        self.nested(|this| this.chain(["+", "-"], product))
    }

    fn chain(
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
                let kind = Kind::Arithmetic(symbol, Box::new([left, this.nested(&operand)?]));
                left = Expr {
                    kind,
                    span: this.tokens.since(start),
                };
            }
            Ok(left)
        })
    }

    fn operand(&mut self, allows_iterators: bool) -> Parsed<Expr> {
        let start = self.tokens.span();
        let mut variants = vec![self.simple()?];
        while allows_iterators && self.tokens.eat(",") {
            variants.push(self.simple()?);
        }
        Ok(if variants.len() == 1 {
            variants.remove(0)
        } else {
            Expr {
                kind: Kind::Iterator(0, variants),
                span: self.tokens.since(start),
            }
        })
    }

    /// An atom, and the methods that are called on it.
    fn methods(&mut self, start: Span) -> Parsed<Expr> {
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
                kind: Kind::Call(name, args),
                span: self.tokens.since(start),
            };
        }
        Ok(expr)
    }

    fn simple(&mut self) -> Parsed<Expr> {
        let start = self.tokens.span();
        let is_negative = self.tokens.eat("-");
        let mut expr = self.chained(|this| this.methods(start))?;
        if self.tokens.eat("^") {
            let (numerator, denominator) = self.exponent()?;
            expr = Expr {
                kind: Kind::Power(Box::new(expr), numerator, denominator),
                span: self.tokens.since(start),
            };
        }
        if is_negative {
            expr = Expr {
                kind: Kind::Negation(Box::new(expr)),
                span: self.tokens.since(start),
            };
        }
        let span = expr.span;
        let properties = self.properties()?;
        Ok(if properties.is_empty() {
            expr
        } else {
            Expr {
                kind: Kind::Decorated(Box::new(expr), properties),
                span,
            }
        })
    }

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
            Kind::Number(number.text.parse().expect("the lexer has checked its form"))
        } else if self.tokens.eat("(") {
            self.ended_by(")", |this| this.expression(true))?.kind
        } else if self.tokens.eat("&") {
            Kind::Collection(self.arguments()?)
        } else if self.tokens.eat("$") {
            let id = self.integer("an iterator's id, from 0 to 255")?;
            let variants = self.arguments()?;
            if variants.len() < 2 {
                return Err(Diagnostic::error(
                    self.tokens.since(start),
                    "an iterator needs two variants or more",
                ));
            }
            Kind::Iterator(id, variants)
        } else {
            let name = self.tokens.word(Lexeme::Name, "an expression")?;
            if self.tokens.at("(") {
                Kind::Call(name, self.arguments()?)
            } else {
                Kind::Name(name)
            }
        };
        Ok(Expr {
            kind,
            span: self.tokens.since(start),
        })
    }
}
