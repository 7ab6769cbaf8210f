//! The lexer and parser.

use logos::Logos;
use polyvm_runtime::figure::Label;

use super::ast::{Expr, Input, Kind, Property, Relation, RuleOp, Statement, StatementKind, Word};
use crate::diagnostic::Diagnostic;
use crate::suggest::did_you_mean;
use crate::tokens::{LexError, Parsed, Tokens};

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
    #[regex(r#""[^"\n]*"?"#, |lexer| (lexer.slice()[1..].ends_with('"')).then_some(()).ok_or(LexError::Other("this quote is not closed on its line")))]
    String,
    #[regex(r"[;,.+\-*/^()\[\]{}<>=!$&?@:]|<=|>=")]
    Symbol,
}

pub(super) fn parse(text: &str, start: u32, is_conversation: bool) -> Parsed<Input> {
    let mut parser = Parser { tokens: Tokens::new(text, start), input: Input::default(), is_conversation };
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
    is_conversation: bool,
}

impl Parser<'_> {
    fn word(&mut self, kind: Lexeme, what: &str) -> Parsed<Word> {
        self.tokens.expect_kind(kind, what).map(|token| Word { text: token.text.to_owned(), span: token.span })
    }

    fn name_or_number(&mut self, what: &str) -> Parsed<Word> {
        self.word(if self.tokens.kind() == Some(Lexeme::Number) { Lexeme::Number } else { Lexeme::Name }, what)
    }

    fn integer<T: std::str::FromStr>(&mut self, what: &str) -> Parsed<T> {
        let value =
            self.tokens.peek().filter(|token| token.kind == Lexeme::Number).and_then(|token| token.text.parse().ok());
        value.ok_or_else(|| self.tokens.expected(what)).inspect(|_| self.tokens.position += 1)
    }

    fn flag(&mut self, prefix: &str) -> Parsed<()> {
        let (depth, start) = (self.tokens.descend()?, self.tokens.expect("@")?);
        let mut text = prefix.to_owned() + &self.word(Lexeme::Name, "the name of a flag")?.text;
        while self.tokens.eat(".") {
            text += &format!(".{}", self.word(Lexeme::Name, "the name of a flag")?.text);
        }
        let name = Word { text, span: self.tokens.since(start) };
        if !self.tokens.at("{") {
            self.tokens.expect(":")?;
        }
        if self.tokens.eat("{") {
            let (opening, prefix) = (self.tokens.last_span(), format!("{}.", name.text));
            self.input.flags.push((name, None));
            while !self.tokens.closes("}", opening)? {
                self.flag(&prefix)?;
                let _ = self.tokens.eat(",") || self.tokens.eat(";");
            }
        } else {
            let value = self.name_or_number("the flag's value")?;
            self.input.flags.push((name, Some(value)));
        }
        self.tokens.ascend(depth);
        Ok(())
    }

    fn properties(&mut self) -> Parsed<Vec<Property>> {
        let mut properties = Vec::new();
        if !self.tokens.eat("[") {
            return Ok(properties);
        }
        loop {
            let name = self.word(Lexeme::Name, "the name of a property")?;
            self.tokens.expect("=")?;
            let inside = |word: Word| word.text[1..word.text.len() - 1].to_owned();
            let value = if self.tokens.eat("!") {
                Label::Raw(inside(self.word(Lexeme::String, "a string")?))
            } else if self.tokens.kind() == Some(Lexeme::String) {
                Label::Text(inside(self.word(Lexeme::String, "a string")?))
            } else {
                Label::Name(self.name_or_number("the property's value")?.text)
            };
            properties.push(Property { span: self.tokens.since(name.span), name, value });
            if !self.tokens.eat(";") {
                return if self.tokens.eat("]") { Ok(properties) } else { Err(self.tokens.expected("`;` or `]`")) };
            }
        }
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let (start, properties) = (self.tokens.span(), self.properties()?);
        let kind = if self.tokens.eat("let") {
            let mut names = Vec::new();
            while names.is_empty() || self.tokens.eat(",") {
                names.push((self.word(Lexeme::Name, "a name")?, self.properties()?));
            }
            self.tokens.expect("=")?;
            StatementKind::Let(names, self.expression(true)?, self.rules()?)
        } else if self.tokens.eat("?") {
            StatementKind::Show(self.expression(true)?)
        } else {
            match (self.expression(true)?, self.rules()?) {
                (expr, rules) if !rules.is_empty() => StatementKind::Rules(expr, rules),
                (expr, _) if self.is_conversation => StatementKind::Query(expr),
                _ => {
                    return Err(self
                        .tokens
                        .expected("a rule such as `=`, `<` or `on`")
                        .help("`?` before an expression only draws it"));
                }
            }
        };
        let is_terminated = self.tokens.eat(";");
        if !(is_terminated || self.is_conversation && self.tokens.is_done()?) {
            return Err(self.tokens.expected("`;`"));
        }
        Ok(Statement { properties, kind, span: self.tokens.since(start), is_terminated })
    }

    fn rules(&mut self) -> Parsed<Vec<(RuleOp, Expr)>> {
        let mut rules = Vec::new();
        loop {
            let (start, mut negations) = (self.tokens.span(), 0);
            while self.tokens.eat("!") {
                negations += 1;
            }
            let word = self
                .tokens
                .peek()
                .filter(|token| token.kind == Lexeme::Name)
                .map(|token| Word { text: token.text.into(), span: token.span });
            let (relation, is_negated) = match (self.tokens.peek().map_or("", |token| token.text), word) {
                ("=", _) => (Relation::Equal, false),
                ("<", _) => (Relation::Less, false),
                (">", _) => (Relation::Greater, false),
                ("<=", _) => (Relation::Greater, true),
                (">=", _) => (Relation::Less, true),
                (_, Some(word)) if matches!(word.folded().as_str(), "on" | "lieson") => (Relation::On, false),
                (_, Some(word)) if word.point_names().is_none() && !self.tokens.starts_line() => {
                    let hint = did_you_mean(&word.text, ["lies_on", "on"]);
                    return Err(Diagnostic::error(word.span, format!("no rule `{}`{hint}", word.text))
                        .help("the rules are =, <, <=, >, >= and lies_on"));
                }
                _ if negations == 0 => return Ok(rules),
                _ => return Err(self.tokens.expected("a rule to negate")),
            };
            self.tokens.position += 1;
            let op =
                RuleOp { relation, is_negated: is_negated != (negations % 2 == 1), span: self.tokens.since(start) };
            rules.push((op, self.expression(true)?));
        }
    }

    /// Among arguments a comma separates, so there `allows_iterators` is false.
    fn expression(&mut self, allows_iterators: bool) -> Parsed<Expr> {
        self.chain(["+", "-"], |this| this.chain(["*", "/"], |this| this.operand(allows_iterators)))
    }

    fn chain(&mut self, symbols: [&str; 2], operand: impl Fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        let (depth, start, mut left) = (self.tokens.descend()?, self.tokens.span(), operand(self)?);
        while let Some(symbol) =
            symbols.into_iter().find(|symbol| self.tokens.eat(symbol)).and_then(|symbol| symbol.chars().next())
        {
            self.tokens.descend()?;
            left = Expr {
                kind: Kind::Arithmetic(symbol, Box::new([left, operand(self)?])),
                span: self.tokens.since(start),
            };
        }
        self.tokens.ascend(depth);
        Ok(left)
    }

    fn operand(&mut self, allows_iterators: bool) -> Parsed<Expr> {
        let (start, mut variants) = (self.tokens.span(), vec![self.simple()?]);
        while allows_iterators && self.tokens.eat(",") {
            variants.push(self.simple()?);
        }
        Ok(if variants.len() == 1 {
            variants.remove(0)
        } else {
            Expr { kind: Kind::Iterator(0, variants), span: self.tokens.since(start) }
        })
    }

    fn simple(&mut self) -> Parsed<Expr> {
        let (depth, start, is_negative) = (self.tokens.descend()?, self.tokens.span(), self.tokens.eat("-"));
        let mut expr = self.atom()?;
        while self.tokens.eat(".") {
            self.tokens.descend()?;
            let (name, args) = (
                self.word(Lexeme::Name, "a method")?,
                if self.tokens.at("(") { self.arguments()? } else { Vec::new() },
            );
            expr = Expr {
                kind: Kind::Call(name, [expr].into_iter().chain(args).collect()),
                span: self.tokens.since(start),
            };
        }
        if self.tokens.eat("^") {
            let (numerator, denominator) = self.exponent()?;
            expr = Expr { kind: Kind::Power(Box::new(expr), numerator, denominator), span: self.tokens.since(start) };
        }
        if is_negative {
            expr = Expr { kind: Kind::Negation(Box::new(expr)), span: self.tokens.since(start) };
        }
        self.tokens.ascend(depth);
        let (span, properties) = (expr.span, self.properties()?);
        Ok(if properties.is_empty() { expr } else { Expr { kind: Kind::Decorated(Box::new(expr), properties), span } })
    }

    fn exponent(&mut self) -> Parsed<(i32, i32)> {
        const WHAT: &str = "a whole number or a fraction, as in `^2` or `^(1/2)`";
        let sign = if self.tokens.eat("-") { -1 } else { 1 };
        if !self.tokens.eat("(") {
            return Ok((sign * self.integer::<i32>(WHAT)?, 1));
        }
        let (numerator, _, denominator) = (self.integer::<i32>(WHAT)?, self.tokens.expect("/")?, self.integer(WHAT)?);
        if denominator == 0 {
            return Err(Diagnostic::error(self.tokens.last_span(), "a fraction cannot have 0 below the line"));
        }
        self.tokens.expect(")").map(|_| (sign * numerator, denominator))
    }

    fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        let (opening, mut args) = (self.tokens.expect("(")?, Vec::new());
        while !self.tokens.closes(")", opening)? {
            if !args.is_empty() && !self.tokens.eat(",") {
                return Err(self.tokens.expected("`,` or `)`"));
            }
            args.push(self.expression(false)?);
        }
        Ok(args)
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let start = self.tokens.span();
        let kind = if let Some(number) = self.tokens.eat_kind(Lexeme::Number) {
            Kind::Number(number.text.parse().expect("the lexer has checked its form"))
        } else if self.tokens.eat("(") {
            let inner = self.expression(true)?;
            self.tokens.expect(")").map(|_| inner.kind)?
        } else if self.tokens.eat("&") {
            Kind::Collection(self.arguments()?)
        } else if self.tokens.eat("$") {
            match (self.integer("an iterator's id, from 0 to 255")?, self.arguments()?) {
                (id, variants) if variants.len() > 1 => Kind::Iterator(id, variants),
                _ => return Err(Diagnostic::error(self.tokens.since(start), "an iterator needs two variants or more")),
            }
        } else {
            let name = self.word(Lexeme::Name, "an expression")?;
            if self.tokens.at("(") { Kind::Call(name, self.arguments()?) } else { Kind::Name(name) }
        };
        Ok(Expr { kind, span: self.tokens.since(start) })
    }
}
