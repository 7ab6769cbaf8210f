//! Expressions, shapes and ports.

use polyvm_runtime::blox::Direction;

use super::Parser;
use crate::blox::ast::{Expr, ExprKind, Port, Type};
use crate::blox::lexer::{Lexeme, unquoted};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::tokens::{Parse, Parsed, Token};

/// The binary operators, from the loosest to the tightest. All are left-associative.
const PRECEDENCE_LEVELS: [&[&str]; 6] = [
    &["||"],
    &["&&"],
    &["==", "!=", ".="],
    &["<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/", "%", "^"],
];

/// The level of `+` and `-`. What stands between `<` and `>` is parsed from here, so that the `>`
/// is not taken for a comparison.
const SUM_LEVEL: usize = 4;

const DEFAULT_COLOR: [f32; 3] = [0.75; 3];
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
    /// A whole expression. Assignment is the loosest operator, and associates to the right.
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
                kind: ExprKind::Assign(operator, Box::new([target, this.expression()?])),
                span,
            })
        })
    }

    /// An expression whose operators are all of `level` or tighter.
    fn binary(&mut self, level: usize) -> Parsed<Expr> {
        let Some(operators) = PRECEDENCE_LEVELS.get(level) else {
            return self.unary();
        };
        self.chained(|this| {
            let mut left = this.binary(level + 1)?;
            while let Some(operator) = this.tokens.eat_any(operators) {
                let span = this.tokens.last_span();
                this.tokens.deepen()?;
                let right = this.nested(|this| this.binary(level + 1))?;
                left = Expr {
                    kind: ExprKind::Binary(operator, Box::new([left, right])),
                    span,
                };
            }
            Ok(left)
        })
    }

    /// A prefix operator or a cast with its operand, or else a postfix expression.
    pub(super) fn unary(&mut self) -> Parsed<Expr> {
        let span = self.tokens.span();
        let operand = |this: &mut Self| this.nested(Self::unary).map(Box::new);
        let cast = self
            .tokens
            .peek_at(1)
            .and_then(|word| Type::named(word.text))
            .filter(Type::is_scalar);
        let kind = if self.tokens.eat("!") {
            ExprKind::Not(operand(self)?)
        } else if self.tokens.eat("-") {
            match self.tokens.eat_kind(Lexeme::Int) {
                Some(number) => integer(number, -1)?,
                None => ExprKind::Negate(operand(self)?),
            }
        } else if self.tokens.eat("++") {
            ExprKind::Increment {
                target: operand(self)?,
                by: 1,
                is_prefix: true,
            }
        } else if self.tokens.eat("--") {
            match operand(self)? {
                target if matches!(target.kind, ExprKind::Name(_) | ExprKind::Index(_)) => {
                    ExprKind::Increment {
                        target,
                        by: -1,
                        is_prefix: true,
                    }
                }
                // Before anything that cannot be assigned to, `--` is two minus signs.
                value => ExprKind::Negate(Box::new(Expr {
                    kind: ExprKind::Negate(value),
                    span,
                })),
            }
        } else if let Some(ty) = cast
            && self.tokens.at("(")
            && self.is_ahead(2, ")")
        {
            self.tokens.position += 3;
            ExprKind::Cast(ty, operand(self)?)
        } else {
            return self.chained(Self::postfix);
        };
        Ok(Expr { kind, span })
    }

    /// A primary expression, followed by any number of indices, members, `++` and `--`.
    fn postfix(&mut self) -> Parsed<Expr> {
        let mut value = self.primary()?;
        while let Some(symbol) = self.tokens.eat_any(&["[", ".", "++", "--"]) {
            self.tokens.deepen()?;
            let mut span = self.tokens.last_span();
            let kind = match symbol {
                "[" => {
                    let index = self.ended_by("]", Self::expression)?;
                    span = self.tokens.since(span);
                    ExprKind::Index(Box::new([value, index]))
                }
                "." => {
                    let member = self.name()?;
                    span = member.span;
                    let args = if self.tokens.at("(") {
                        self.arguments()?
                    } else {
                        Vec::new()
                    };
                    ExprKind::Member(Box::new(value), member.text, args)
                }
                step => ExprKind::Increment {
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

    /// A literal, a name, a call, a new frame, or an expression in parentheses.
    fn primary(&mut self) -> Parsed<Expr> {
        let token = self
            .tokens
            .peek()
            .ok_or_else(|| self.tokens.expected("a value"))?;
        let Token { kind, text, span } = token;
        self.tokens.position += 1;
        let kind = match (kind, text) {
            (Lexeme::Int, _) => integer(token, 1)?,
            (Lexeme::Float, _) => ExprKind::Float(text.parse().expect("digits with a point")),
            (Lexeme::String, _) => ExprKind::Text(unquoted(token)?),
            (Lexeme::Char, _) => match unquoted(token)?.encode_utf16().collect::<Vec<_>>()[..] {
                [unit] => ExprKind::Integer(unit.into(), Type::Char),
                _ => {
                    return Err(Diagnostic::error(
                        span,
                        "a char is one character, with a code up to 65535",
                    ));
                }
            },
            (Lexeme::Name, _) if !self.tokens.at("(") => ExprKind::Name(text.to_owned()),
            (Lexeme::Name, _) | (_, "Build" | "Convert") => {
                ExprKind::Call(text.to_owned(), self.arguments()?)
            }
            (_, "true" | "false") => ExprKind::Integer((text == "true").into(), Type::Bool),
            (_, "NULL" | "null") => ExprKind::Null,
            (_, "Join" | "Detach") => ExprKind::JoinOrDetach {
                is_join: text == "Join",
                ports: self.list(["(", ")"], Self::port)?,
            },
            (_, "Create") => {
                self.tokens.expect("Frame")?;
                return self.frame();
            }
            (_, "Frame") => return self.frame(),
            _ if self.misused_keywords.contains(&text) => ExprKind::Name(text.to_owned()),
            (_, "(") => return self.ended_by(")", Self::expression),
            _ => {
                self.tokens.position -= 1;
                return Err(self.tokens.expected("a value"));
            }
        };
        Ok(Expr { kind, span })
    }

    /// Three expressions of `level` or tighter, with commas between them.
    fn triple(&mut self, level: usize) -> Parsed<Vec<Expr>> {
        let mut items = Vec::new();
        for index in 0..3 {
            if index > 0 {
                self.tokens.expect(",")?;
            }
            items.push(self.nested(|this| this.binary(level))?);
        }
        Ok(items)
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

    /// The `<x,y,z>` or `<x,y,z,colour>` that follows `Frame`, or a frame's name.
    pub(super) fn frame(&mut self) -> Parsed<Expr> {
        let start = self.tokens.expect("<")?;
        let mut numbers = self.triple(SUM_LEVEL)?;
        let levels = |color: [f32; 3]| {
            color.map(|level| Expr {
                kind: ExprKind::Float(level),
                span: start,
            })
        };
        if !self.tokens.eat(",") {
            numbers.extend(levels(DEFAULT_COLOR));
        } else if let Some(word) = self.last_word(">") {
            numbers.extend(levels(named_color(word)?));
        } else {
            numbers.extend(self.triple(SUM_LEVEL)?);
        }
        Ok(Expr {
            kind: ExprKind::Frame(numbers),
            span: start.to(self.tokens.expect(">")?),
        })
    }

    /// What follows `Face`.
    pub(super) fn face(&mut self) -> Parsed<Expr> {
        let start = self.tokens.expect("<")?;
        let mut parts = self.triple(SUM_LEVEL)?;
        self.tokens.expect(",")?;
        let letter = self.name()?;
        Direction::of_compass(&letter.text)
            .map_err(|message| Diagnostic::error(letter.span, message))?;
        parts.push(Expr {
            kind: ExprKind::Text(letter.text),
            span: letter.span,
        });
        Ok(Expr {
            kind: ExprKind::Face(parts),
            span: start.to(self.tokens.expect(">")?),
        })
    }

    /// The name of a face, which `close` must follow.
    fn side(&mut self, close: &str) -> Parsed<Direction> {
        let word = self
            .last_word(close)
            .ok_or_else(|| self.tokens.expected(&format!("a face and `{close}`")))?;
        Direction::named(word.text).ok_or_else(|| {
            Diagnostic::error(word.span, format!("`{}` is not a face", word.text))
                .help("write Up, Down, Left, Right, Front or Back")
        })
    }

    /// `a`, `a<U>`, `a<1,3,1>` or `a<1,3,1,U>`.
    fn port(&mut self) -> Parsed<Port> {
        let mut port = Port {
            of: self.nested(|this| this.binary(SUM_LEVEL))?,
            block: Vec::new(),
            face: None,
        };
        if self.tokens.eat("<") {
            if !self.is_ahead(1, ">") {
                port.block = self.triple(SUM_LEVEL)?;
            }
            if port.block.is_empty() || self.tokens.eat(",") {
                port.face = Some(self.side(">")?);
            }
            self.tokens.expect(">")?;
        }
        Ok(port)
    }

    /// One side of a `with` in a structure's `Joins`, such as `leg(1,1,3,U)`.
    pub(super) fn joined_port(&mut self) -> Parsed<Port> {
        let name = self.name()?;
        self.parenthesized(|this| {
            let block = this.triple(0)?;
            this.tokens.expect(",")?;
            let face = Some(this.side(")")?);
            Ok(Port {
                of: Expr {
                    kind: ExprKind::Name(name.text),
                    span: name.span,
                },
                block,
                face,
            })
        })
    }
}

/// The red, green and blue of a colour's name, in any case.
fn named_color(word: Token<'_, Lexeme>) -> Parsed<[f32; 3]> {
    for (name, levels) in COLORS {
        if name.eq_ignore_ascii_case(word.text) {
            return Ok(levels);
        }
    }

    let names = COLORS.map(|(name, _)| name).join(", ");
    let error = Diagnostic::error(word.span, format!("`{}` is not a colour", word.text));
    Err(error.help(format!("write {names}, or three numbers from 0 to 1")))
}

/// An int literal. The sign is part of it, because -2147483648 fits and 2147483648 does not.
fn integer(token: Token<'_, Lexeme>, sign: i64) -> Parsed<ExprKind> {
    if let Ok(magnitude) = token.text.parse::<i64>()
        && let Ok(value) = i32::try_from(sign * magnitude)
    {
        return Ok(ExprKind::Integer(value.into(), Type::Int));
    }
    let message = "this number is too large for an int, which ends at 2147483647";
    Err(Diagnostic::error(token.span, message))
}
