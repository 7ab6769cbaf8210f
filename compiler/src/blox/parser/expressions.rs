//! Expressions, shapes and ports.

use polyvm_runtime::blox::Direction;

use super::Parser;
use crate::blox::ast::{Expr, Kind, Port, Type};
use crate::blox::lexer::{Lexeme, unquoted};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{Parse, Parsed, Token};

/// From the loosest to the tightest. All are left-associative.
const LEVELS: [&[&str]; 6] = [
    &["||"],
    &["&&"],
    &["==", "!=", ".="],
    &["<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/", "%", "^"],
];

/// The level of what stands between `<` and `>`.
const SUM: usize = 4;

const GREY: [f32; 3] = [0.75; 3];
const COLORS: [(&str, [f32; 3]); 7] = [
    ("red", [1.0, 0.0, 0.0]),
    ("orange", [1.0, 0.5, 0.0]),
    ("yellow", [1.0, 1.0, 0.0]),
    ("green", [0.0, 1.0, 0.0]),
    ("blue", [0.0, 0.0, 1.0]),
    ("indigo", [0.3, 0.0, 0.5]),
    ("violet", [0.5, 0.0, 1.0]),
];

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|this| {
            let target = this.binary(0)?;
            let span = this.tokens.span();
            let Some(assign) = this.tokens.eat_any(&["=", "+=", "-=", "*=", "/=", "%="]) else {
                return Ok(target);
            };
            let operator = assign
                .strip_suffix('=')
                .filter(|operator| !operator.is_empty());
            Ok(Expr {
                kind: Kind::Assign(operator, Box::new([target, this.expression()?])),
                span,
            })
        })
    }

    fn binary(&mut self, level: usize) -> Parsed<Expr> {
        let Some(operators) = LEVELS.get(level) else {
            return self.unary();
        };
        self.chained(|this| {
            let mut left = this.binary(level + 1)?;
            while let Some(operator) = this.tokens.eat_any(operators) {
                let span = this.tokens.last_span();
                this.tokens.deepen()?;
                let right = this.nested(|this| this.binary(level + 1))?;
                left = Expr {
                    kind: Kind::Binary(operator, Box::new([left, right])),
                    span,
                };
            }
            Ok(left)
        })
    }

    pub(super) fn unary(&mut self) -> Parsed<Expr> {
        let span = self.tokens.span();
        let operand = |this: &mut Self| this.nested(Self::unary).map(Box::new);
        let cast = self
            .tokens
            .peek_at(1)
            .and_then(|word| Type::named(word.text))
            .filter(Type::is_scalar);
        let kind = if self.tokens.eat("!") {
            Kind::Not(operand(self)?)
        } else if self.tokens.eat("-") {
            match self.tokens.eat_kind(Lexeme::Int) {
                Some(number) => integer(number, -1)?,
                None => Kind::Negate(operand(self)?),
            }
        } else if self.tokens.eat("++") {
            Kind::Step {
                target: operand(self)?,
                by: 1,
                is_prefix: true,
            }
        } else if self.tokens.eat("--") {
            match operand(self)? {
                target if matches!(target.kind, Kind::Name(_) | Kind::Index(_)) => Kind::Step {
                    target,
                    by: -1,
                    is_prefix: true,
                },
                value => Kind::Negate(Box::new(Expr {
                    kind: Kind::Negate(value),
                    span,
                })),
            }
        } else if let Some(ty) = cast.filter(|_| self.tokens.at("(") && self.is_ahead(2, ")")) {
            self.tokens.position += 3;
            Kind::Cast(ty, operand(self)?)
        } else {
            return self.chained(Self::postfix);
        };
        Ok(Expr { kind, span })
    }

    fn postfix(&mut self) -> Parsed<Expr> {
        let mut value = self.primary()?;
        while let Some(symbol) = self.tokens.eat_any(&["[", ".", "++", "--"]) {
            self.tokens.deepen()?;
            let mut span = self.tokens.last_span();
            let kind = match symbol {
                "[" => {
                    let index = self.ended_by("]", Self::expression)?;
                    span = self.tokens.since(span);
                    Kind::Index(Box::new([value, index]))
                }
                "." => {
                    let member = self.name()?;
                    span = member.span;
                    let args = if self.tokens.at("(") {
                        self.arguments()?
                    } else {
                        Vec::new()
                    };
                    Kind::Member(Box::new(value), member.text, args)
                }
                step => Kind::Step {
                    target: Box::new(value),
                    by: if step == "++" { 1 } else { -1 },
                    is_prefix: false,
                },
            };
            value = Expr { kind, span };
        }
        Ok(value)
    }

    fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        self.list(["(", ")"], Self::expression)
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let token = self
            .tokens
            .peek()
            .ok_or_else(|| self.tokens.expected("a value"))?;
        let Token { kind, text, span } = token;
        self.tokens.position += 1;
        let kind = match (kind, text) {
            (Lexeme::Int, _) => integer(token, 1)?,
            (Lexeme::Float, _) => Kind::Float(text.parse().expect("digits with a point")),
            (Lexeme::String, _) => Kind::Text(unquoted(token)?),
            (Lexeme::Char, _) => match unquoted(token)?.encode_utf16().collect::<Vec<_>>()[..] {
                [unit] => Kind::Whole(unit.into(), Type::Char),
                _ => {
                    return Err(Diagnostic::error(
                        span,
                        "a char is one character, with a code up to 65535",
                    ));
                }
            },
            (Lexeme::Name, _) if !self.tokens.at("(") => Kind::Name(text.to_owned()),
            (Lexeme::Name, _) | (_, "Build" | "Convert") => {
                Kind::Call(text.to_owned(), self.arguments()?)
            }
            (_, "true" | "false") => Kind::Whole((text == "true").into(), Type::Bool),
            (_, "NULL" | "null") => Kind::Null,
            (_, "Join" | "Detach") => Kind::Connect {
                is_join: text == "Join",
                ports: self.list(["(", ")"], Self::port)?,
            },
            (_, "Create") => {
                self.tokens.expect("Frame")?;
                return self.frame();
            }
            (_, "Frame") => return self.frame(),
            (_, "(") => return self.ended_by(")", Self::expression),
            _ => {
                self.tokens.position -= 1;
                return Err(self.tokens.expected("a value"));
            }
        };
        Ok(Expr { kind, span })
    }

    fn three(&mut self, level: usize) -> Parsed<Vec<Expr>> {
        let item = |index| {
            if index > 0 {
                self.tokens.expect(",")?;
            }
            self.nested(|this| this.binary(level))
        };
        (0..3).map(item).collect()
    }

    /// Takes the next word if `close` follows it.
    fn last_word(&mut self, close: &str) -> Option<Token<'a, Lexeme>> {
        if !self.is_ahead(1, close) {
            return None;
        }
        self.tokens
            .eat_kind(Lexeme::Name)
            .or_else(|| self.tokens.eat_kind(Lexeme::Keyword))
    }

    /// What follows `Frame`, or a frame's name.
    pub(super) fn frame(&mut self) -> Parsed<Expr> {
        let start = self.tokens.expect("<")?;
        let mut numbers = self.three(SUM)?;
        let levels = |color: [f32; 3]| {
            color.map(|level| Expr {
                kind: Kind::Float(level),
                span: start,
            })
        };
        if !self.tokens.eat(",") {
            numbers.extend(levels(GREY));
        } else if let Some(word) = self.last_word(">") {
            let color = COLORS
                .iter()
                .find(|color| color.0.eq_ignore_ascii_case(word.text))
                .ok_or_else(|| {
                    Diagnostic::error(word.span, format!("`{}` is not a colour", word.text)).help(
                        format!(
                            "write {}, or three numbers from 0 to 1",
                            COLORS.map(|color| color.0).join(", ")
                        ),
                    )
                })?;
            numbers.extend(levels(color.1));
        } else {
            numbers.extend(self.three(SUM)?);
        }
        Ok(Expr {
            kind: Kind::Frame(numbers),
            span: start.to(self.tokens.expect(">")?),
        })
    }

    /// What follows `Face`.
    pub(super) fn face(&mut self) -> Parsed<Expr> {
        let start = self.tokens.expect("<")?;
        let mut parts = self.three(SUM)?;
        self.tokens.expect(",")?;
        let letter = self.name()?;
        Direction::of_compass(&letter.text)
            .map_err(|message| Diagnostic::error(letter.span, message))?;
        parts.push(Expr {
            kind: Kind::Text(letter.text),
            span: letter.span,
        });
        Ok(Expr {
            kind: Kind::Face(parts),
            span: start.to(self.tokens.expect(">")?),
        })
    }

    fn side(&mut self, close: &str) -> Parsed<Direction> {
        let word = self
            .last_word(close)
            .ok_or_else(|| self.tokens.expected(&format!("a face and `{close}`")))?;
        Direction::named(word.text).ok_or_else(|| {
            Diagnostic::error(word.span, format!("`{}` is not a face", word.text))
                .help("write Up, Down, Left, Right, Front or Back")
        })
    }

    fn port(&mut self) -> Parsed<Port> {
        let mut port = Port {
            of: self.nested(|this| this.binary(SUM))?,
            block: Vec::new(),
            face: None,
        };
        if self.tokens.eat("<") {
            if !self.is_ahead(1, ">") {
                port.block = self.three(SUM)?;
            }
            if port.block.is_empty() || self.tokens.eat(",") {
                port.face = Some(self.side(">")?);
            }
            self.tokens.expect(">")?;
        }
        Ok(port)
    }

    /// One side of a `with`.
    pub(super) fn end(&mut self) -> Parsed<Port> {
        let name = self.name()?;
        self.parenthesized(|this| {
            let block = this.three(0)?;
            this.tokens.expect(",")?;
            let face = Some(this.side(")")?);
            Ok(Port {
                of: Expr {
                    kind: Kind::Name(name.text),
                    span: name.span,
                },
                block,
                face,
            })
        })
    }
}

fn integer(Token { text, span, .. }: Token<'_, Lexeme>, sign: i64) -> Parsed<Kind> {
    let value = text
        .parse::<i64>()
        .ok()
        .and_then(|value| i32::try_from(sign * value).ok());
    let value = value.ok_or_else(|| {
        Diagnostic::error(
            span,
            "this number is too large for an int, which ends at 2147483647",
        )
    })?;
    Ok(Kind::Whole(value.into(), Type::Int))
}
