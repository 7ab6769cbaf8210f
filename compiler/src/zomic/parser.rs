//! The lexer and parser. They find every error, and reduce the shorthands to a few kinds of statement.

use logos::Logos;
use polyvm_runtime::text::listed;
use polyvm_runtime::zomic::{Axis, AxisColor, Orientation, Small};
use polyvm_vm::Span;

use super::ast::{Factor, Kind, Statement, Variables};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::{LexError, Parse, Parsed, Tokens, skip_comment};

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(error = LexError)]
#[logos(skip r"[ \t\n\x0c\u{a0}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
#[logos(skip(r"/\*", skip_comment))]
enum Lexeme {
    #[regex(r"[+-]?[0-9]+")]
    Integer,
    #[regex(r"[+-]")]
    Sign,
    #[regex(r"[a-z_.][a-z_.0-9]*")]
    Word,
    #[regex(r"[{}()?]")]
    Mark,
    /// No part of the language, but worth its own advice.
    #[regex(r"[A-Z][A-Za-z]*")]
    Capitals,
}

const KEYWORDS: [&str; 22] = [
    "label",
    "scale",
    "build",
    "move",
    "rotate",
    "around",
    "reflect",
    "from",
    "symmetry",
    "through",
    "center",
    "repeat",
    "branch",
    "save",
    "location",
    "orientation",
    "all",
    "half",
    "size",
    "short",
    "medium",
    "long",
];

const MEDIUM: i32 = 4;

/// vZome's part shapes use this size for "the strut's own length", which in a plain script is none.
const VARIABLE_SIZE: i32 = -99;

fn keywords<'a>() -> impl Iterator<Item = &'a str> {
    KEYWORDS
        .into_iter()
        .chain(AxisColor::ALL.map(AxisColor::name))
}

fn color_named(word: &str) -> Option<AxisColor> {
    match word {
        "pent" | "pentagon" => Some(AxisColor::Red),
        "tri" | "triangle" => Some(AxisColor::Yellow),
        "rect" | "rectangle" => Some(AxisColor::Blue),
        _ => AxisColor::ALL
            .into_iter()
            .find(|color| color.name() == word),
    }
}

pub(super) fn parse(text: &str, start: u32) -> Parsed<Statement> {
    let mut parser = Parser {
        tokens: Tokens::new(text, start),
    };
    let mut statements = Vec::new();
    while !parser.tokens.is_done()? {
        statements.push(parser.statement()?);
    }
    Ok(Statement::new(Span::default(), Kind::Block(statements)))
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

impl Parser<'_> {
    fn expected(&self, what: &str) -> Diagnostic {
        match self.tokens.peek() {
            Some(token) if token.kind == Lexeme::Capitals => self
                .tokens
                .expected(what)
                .help("Zomic is all in lower case"),
            Some(token) if token.kind == Lexeme::Word => {
                let hint = did_you_mean(
                    token.text,
                    keywords().filter(|_| !keywords().any(|known| known == token.text)),
                );
                Diagnostic::error(
                    token.span,
                    format!("expected {what}, found `{}`{hint}", token.text),
                )
            }
            _ => self.tokens.expected(what),
        }
    }

    fn optional_integer(&mut self) -> Parsed<Option<i32>> {
        let Some(token) = self.tokens.eat_kind(Lexeme::Integer) else {
            return Ok(None);
        };
        let error = |_| {
            Diagnostic::error(
                token.span,
                format!("`{}` does not fit in 32 bits", token.text),
            )
        };
        token.text.parse().map(Some).map_err(error)
    }

    fn integer(&mut self, what: &str) -> Parsed<i32> {
        self.optional_integer()?.ok_or_else(|| self.expected(what))
    }

    /// `a b` is a + bφ, and nothing is 1.
    fn number(&mut self) -> Parsed<Small> {
        let Some(a) = self.optional_integer()? else {
            return Ok(Small::ONE);
        };
        Ok(Small::new(
            a.into(),
            self.optional_integer()?.unwrap_or(0).into(),
        ))
    }

    fn axis(&mut self, what: &str) -> Parsed<Axis> {
        let start = self.tokens.span();
        let color = self
            .tokens
            .peek()
            .and_then(|token| color_named(token.text))
            .ok_or_else(|| self.expected(what))?;
        self.tokens.position += 1;
        self.index(color, start)
    }

    fn index(&mut self, color: AxisColor, start: Span) -> Parsed<Axis> {
        // -0 and +0 are opposite axes.
        let is_negative = self
            .tokens
            .peek()
            .is_some_and(|token| token.text.starts_with('-'));
        let number = self
            .integer(&format!("the number of the {} axis", color.name()))?
            .unsigned_abs();
        let sign = self.tokens.eat_kind(Lexeme::Sign);
        if let Some(sign) = sign.filter(|_| color != AxisColor::Black) {
            return Err(Diagnostic::error(
                sign.span,
                "only a black axis has a sign after its number",
            ));
        }
        Axis::find(
            color,
            is_negative,
            number,
            sign.is_some_and(|sign| sign.text == "-"),
        )
        .ok_or_else(|| {
            let mut numbers: Vec<_> = color.axes().map(|axis| axis.number.to_string()).collect();
            numbers.dedup();
            Diagnostic::error(
                self.tokens.since(start),
                format!("there is no {} axis {number}", color.name()),
            )
            .help(format!(
                "the {} axes are {}, each with + or -",
                color.name(),
                listed(&numbers, "and")
            ))
        })
    }

    /// The turn by `steps` about the next axis, and the number of steps in a full turn.
    fn turn(&mut self, steps: i32) -> Parsed<(Orientation, i32)> {
        let start = self.tokens.span();
        let axis = self.axis("an axis to turn around")?;
        axis.turn(steps).zip(axis.color.order()).ok_or_else(|| {
            Diagnostic::error(
                self.tokens.since(start),
                format!("nothing can turn around {} axes", axis.color.name()),
            )
            .help("only red, yellow and blue axes have a symmetry")
        })
    }

    /// What follows `through`.
    fn mirror(&mut self) -> Parsed<Orientation> {
        if self.tokens.eat("center") {
            return Ok(Orientation::CENTRAL);
        }
        let start = self.tokens.span();
        if self
            .tokens
            .peek()
            .is_some_and(|token| color_named(token.text) == Some(AxisColor::Blue))
        {
            self.tokens.position += 1;
        } else if self.tokens.kind() != Some(Lexeme::Integer) {
            return Err(self.expected("`center` or a blue axis"));
        }
        Ok(self
            .index(AxisColor::Blue, start)?
            .mirror()
            .expect("a blue axis has a mirror"))
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.tokens.span();
        let kind = self.nested(
            |this| match this.tokens.peek().map_or("", |token| token.text) {
                "{" => this.braced(Self::statement).map(Kind::Block),
                word => this
                    .keyword_statement(word)?
                    .map_or_else(|| this.strut(), Ok),
            },
        )?;
        Ok(Statement::new(self.tokens.since(start), kind))
    }

    fn inner(&mut self) -> Parsed<Box<Statement>> {
        self.statement().map(Box::new)
    }

    fn keyword_statement(&mut self, word: &str) -> Parsed<Option<Kind>> {
        self.tokens.position += 1;
        Ok(Some(match word {
            "build" | "move" => Kind::Mode(word == "build"),
            "label" => {
                let is_name =
                    |text| !keywords().any(|known| known == text) && color_named(text).is_none();
                let name = self
                    .tokens
                    .peek()
                    .filter(|token| token.kind == Lexeme::Word && is_name(token.text));
                if name.is_none() {
                    return Err(self.tokens.expected("a name that is not a keyword"));
                }
                self.tokens.position += 1;
                Kind::Block(Vec::new())
            }
            "scale" => {
                let mut factor = Factor {
                    power: self.integer("a power of φ to scale by")?,
                    number: Small::ONE,
                };
                if self.tokens.eat("(") {
                    factor.number = self.ended_by(")", Self::number)?;
                }
                Kind::Scale(factor)
            }
            "rotate" => {
                let steps = self.optional_integer()?.unwrap_or(1);
                self.tokens.expect("around")?;
                Kind::Turn(self.turn(steps)?.0)
            }
            "reflect" => {
                self.tokens.expect("through")?;
                Kind::Turn(self.mirror()?)
            }
            "from" => Kind::From(self.inner()?),
            "branch" => Kind::Save(Variables::LOCATION, self.inner()?),
            "repeat" => Kind::Repeat(
                self.integer("how often to repeat")?.unsigned_abs(),
                self.inner()?,
            ),
            "save" => {
                let variables = self
                    .tokens
                    .peek()
                    .and_then(|token| Variables::named(token.text));
                let variables = variables.ok_or_else(|| {
                    self.expected("`location`, `orientation`, `scale`, `build` or `all`")
                })?;
                self.tokens.position += 1;
                Kind::Save(variables, self.inner()?)
            }
            // A symmetry steps the other way from `rotate`.
            "symmetry" if self.tokens.eat("around") => {
                let (step, order) = self.turn(-1)?;
                Kind::Cycle {
                    step,
                    order,
                    body: self.inner()?,
                }
            }
            "symmetry" if self.tokens.eat("through") => Kind::Cycle {
                step: self.mirror()?,
                order: 2,
                body: self.inner()?,
            },
            "symmetry" => Kind::Icosahedral(self.inner()?),
            _ => {
                self.tokens.position -= 1;
                return Ok(None);
            }
        }))
    }

    fn strut(&mut self) -> Parsed<Kind> {
        let first = self.tokens.position;
        let power = match ["short", "medium", "long"]
            .iter()
            .position(|size| self.tokens.eat(size))
        {
            Some(index) => MEDIUM - 1 + index as i32,
            None if !self.tokens.eat("size") => MEDIUM,
            None if self.tokens.eat("?") => VARIABLE_SIZE,
            None => self.integer("a size")?,
        };
        let number = self.number()?;
        let half = self.tokens.eat("half").then(|| self.tokens.last_span());
        let axis = self.axis(if self.tokens.position == first {
            "a statement"
        } else {
            "the strut's colour"
        })?;
        if let Some(half) =
            half.filter(|_| !matches!(axis.color, AxisColor::Blue | AxisColor::Green))
        {
            return Err(Diagnostic::error(
                half,
                format!(
                    "only blue and green struts have halves, not {}",
                    axis.color.name()
                ),
            ));
        }
        let doubled = Small::new(
            if half.is_some() {
                1
            } else {
                2 / axis.color.denominator()
            },
            0,
        ) * number;
        Ok(if power == VARIABLE_SIZE {
            Kind::Block(Vec::new())
        } else {
            Kind::Strut(
                Factor {
                    power,
                    number: doubled,
                },
                axis,
            )
        })
    }
}
