//! The lexer and parser. They find every error, and reduce the shorthands to a few kinds of
//! statement.

use logos::Logos;
use polyvm_runtime::text::listed;
use polyvm_runtime::zomic::{Axis, AxisColor, Orientation, SmallGolden};
use polyvm_vm::Span;

use super::ast::{Factor, StateVariables, Statement, StatementKind};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::{LexError, Open, Parse, Parsed, Recover, Tokens, skip_comment};

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(error = LexError)]
#[logos(skip r"[ \t\n\x0c\u{a0}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
#[logos(skip(r"/\*", skip_comment))]
pub(super) enum Lexeme {
    #[regex(r"[+-]?[0-9]+")]
    Integer,
    #[regex(r"[+-]")]
    Sign,
    #[regex(r"[a-z_.][a-z_.0-9]*")]
    Word,
    #[regex(r"[{}()?]")]
    Mark,
    /// Not part of the language. It is a token so that the error can say to use lower case.
    #[regex(r"[A-Z][A-Za-z0-9]*")]
    Capitals,
}

/// The reserved words, apart from the colours.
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

/// The size of a `medium` strut, and of one with no size given.
const MEDIUM_SIZE: i32 = 4;

/// `size ?`, which vZome's part shapes use for the length of the strut being drawn. A plain script
/// has no such strut, so it builds nothing.
const VARIABLE_SIZE: i32 = -99;

pub(super) fn keywords<'a>() -> impl Iterator<Item = &'a str> {
    KEYWORDS
        .into_iter()
        .chain(AxisColor::ALL.map(AxisColor::name))
}

pub(super) fn color_named(word: &str) -> Option<AxisColor> {
    match word {
        "pent" | "pentagon" => Some(AxisColor::Red),
        "tri" | "triangle" => Some(AxisColor::Yellow),
        "rect" | "rectangle" => Some(AxisColor::Blue),
        _ => AxisColor::ALL
            .into_iter()
            .find(|color| color.name() == word),
    }
}

/// Parses a whole input, whose first byte has the offset `start` among the sources. If there are
/// errors, the tree lacks the statements that have them.
pub(super) fn parse(text: &str, start: u32) -> (Statement, Vec<Diagnostic>) {
    let mut parser = Parser {
        tokens: Tokens::new(text, start),
    };
    let mut statements = Vec::new();
    while !parser.tokens.is_at_end() {
        statements.extend(parser.recovering(Parser::statement, is_boundary));
    }
    let program = Statement::new(Span::default(), StatementKind::Block(statements));
    (program, parser.tokens.take_errors())
}

/// Whether to go on here after an error. Nothing ends a statement, so the rest of its line is
/// skipped, apart from any block.
fn is_boundary(tokens: &Tokens<'_, Lexeme>, _: Open) -> bool {
    tokens.starts_line() || tokens.at("{")
}

/// How a script writes the strut that Zometool calls `name`, such as `short blue` for `b1`.
fn strut_of_part(name: &str) -> Option<String> {
    let name = name.to_lowercase();
    let (letters, digit) = name.split_at_checked(name.len() - 1)?;
    let size = ["size 2", "short", "medium", "long"].get(digit.parse::<usize>().ok()?)?;
    let color = match letters {
        "b" => "blue",
        "y" => "yellow",
        "r" => "red",
        "g" => "green",
        "hb" => "half blue",
        "hg" => "half green",
        _ => return None,
    };
    Some(format!("{size} {color}"))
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
    /// An error that says `what` should come next, with a hint if the word there looks like a slip.
    fn expected(&self, what: &str) -> Diagnostic {
        match self.tokens.peek() {
            Some(token) if let Some(strut) = strut_of_part(token.text) => {
                let name = token.text;
                let help = format!("`{name}` is Zometool's name for a part; write `{strut}`");
                self.tokens.expected(what).help(help)
            }
            Some(token) if token.kind == Lexeme::Capitals => self
                .tokens
                .expected(what)
                .help("Zomic is all in lower case"),
            Some(token) if token.kind == Lexeme::Word => {
                // A keyword in the wrong place is not a misspelling.
                let is_keyword = keywords().any(|known| known == token.text);
                let hint = did_you_mean(token.text, keywords().filter(|_| !is_keyword));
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

    /// A golden number. `a b` is a + bφ, `a` alone is a, and the default is 1.
    fn number(&mut self) -> Parsed<SmallGolden> {
        let Some(a) = self.optional_integer()? else {
            return Ok(SmallGolden::ONE);
        };
        let b = self.optional_integer()?.unwrap_or(0);
        Ok(SmallGolden::new(a.into(), b.into()))
    }

    /// A colour and a number. `what` describes it if it is missing.
    fn axis(&mut self, what: &str) -> Parsed<Axis> {
        let start = self.tokens.span();
        let color = self
            .tokens
            .peek()
            .and_then(|token| color_named(token.text))
            .ok_or_else(|| self.expected(what))?;
        self.tokens.position += 1;
        self.axis_number(color, start)
    }

    /// The rest of an axis that began at `start`, after its colour.
    fn axis_number(&mut self, color: AxisColor, start: Span) -> Parsed<Axis> {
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

        let is_twin = sign.is_some_and(|sign| sign.text == "-");
        if let Some(axis) = Axis::find(color, is_negative, number, is_twin) {
            return Ok(axis);
        }

        let mut numbers: Vec<_> = color.axes().map(|axis| axis.number.to_string()).collect();
        numbers.dedup();
        let numbers = listed(&numbers, "and");
        let name = color.name();
        let message = format!("there is no {name} axis {number}");
        let help = format!("the {name} axes are {numbers}, each with + or -");
        let error = Diagnostic::error(self.tokens.since(start), message).help(help);
        // The form is right, so another axis can stand in, and nothing need be skipped.
        self.tokens.report(error);
        Ok(color.axes().next().expect("every colour has axes"))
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
        let axis = self.axis_number(AxisColor::Blue, start)?;
        Ok(axis.mirror().expect("a blue axis has a mirror"))
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.tokens.span();
        let kind = self.nested(|this| {
            let word = this.tokens.peek().map_or("", |token| token.text);
            if word == "{" {
                let statements = this.braced_recovering(Self::statement, is_boundary)?;
                return Ok(StatementKind::Block(statements));
            }
            match this.keyword_statement(word)? {
                Some(kind) => Ok(kind),
                None => this.strut(),
            }
        })?;
        Ok(Statement::new(self.tokens.since(start), kind))
    }

    fn body(&mut self) -> Parsed<Box<Statement>> {
        self.statement().map(Box::new)
    }

    /// The statement that starts with the next token, `word`. Takes nothing if that is no such
    /// keyword.
    fn keyword_statement(&mut self, word: &str) -> Parsed<Option<StatementKind>> {
        self.tokens.position += 1;
        Ok(Some(match word {
            "build" | "move" => StatementKind::Mode(word == "build"),
            "label" => {
                let is_name =
                    |text| !keywords().any(|known| known == text) && color_named(text).is_none();
                let name = self
                    .tokens
                    .peek()
                    .filter(|token| token.kind == Lexeme::Word && is_name(token.text));
                let Some(name) = name else {
                    return Err(self.tokens.expected("a name that is not a keyword"));
                };
                self.tokens.position += 1;
                StatementKind::Label(name.text.to_owned())
            }
            "scale" => {
                let mut factor = Factor {
                    power: self.integer("a power of φ to scale by")?,
                    number: SmallGolden::ONE,
                };
                if self.tokens.eat("(") {
                    factor.number = self.ended_by(")", Self::number)?;
                }
                StatementKind::Scale(factor)
            }
            "rotate" => {
                let steps = self.optional_integer()?.unwrap_or(1);
                self.tokens.expect("around")?;
                StatementKind::Turn(self.turn(steps)?.0)
            }
            "reflect" => {
                self.tokens.expect("through")?;
                StatementKind::Turn(self.mirror()?)
            }
            "from" => StatementKind::From(self.body()?),
            "branch" => StatementKind::Save(StateVariables::LOCATION, self.body()?),
            "repeat" => StatementKind::Repeat(
                self.integer("how often to repeat")?.unsigned_abs(),
                self.body()?,
            ),
            "save" => {
                let variables = self
                    .tokens
                    .peek()
                    .and_then(|token| StateVariables::named(token.text));
                let variables = variables.ok_or_else(|| {
                    self.expected("`location`, `orientation`, `scale`, `build` or `all`")
                })?;
                self.tokens.position += 1;
                StatementKind::Save(variables, self.body()?)
            }
            // A symmetry steps the other way from `rotate`.
            "symmetry" if self.tokens.eat("around") => {
                let (step, order) = self.turn(-1)?;
                StatementKind::CyclicSymmetry {
                    step,
                    order,
                    body: self.body()?,
                }
            }
            "symmetry" if self.tokens.eat("through") => StatementKind::CyclicSymmetry {
                step: self.mirror()?,
                order: 2,
                body: self.body()?,
            },
            "symmetry" => StatementKind::IcosahedralSymmetry(self.body()?),
            _ => {
                self.tokens.position -= 1;
                return Ok(None);
            }
        }))
    }

    /// The size that a strut starts with, as a power of φ.
    fn strut_size(&mut self) -> Parsed<i32> {
        match self.tokens.eat_any(&["short", "medium", "long", "size"]) {
            Some("short") => Ok(MEDIUM_SIZE - 1),
            Some("long") => Ok(MEDIUM_SIZE + 1),
            Some("size") if self.tokens.eat("?") => Ok(VARIABLE_SIZE),
            Some("size") => self.integer("a size"),
            _ => Ok(MEDIUM_SIZE),
        }
    }

    fn strut(&mut self) -> Parsed<StatementKind> {
        let first = self.tokens.position;
        let power = self.strut_size()?;
        let number = self.number()?;
        let half = self.tokens.eat("half").then(|| self.tokens.last_span());
        let what = if self.tokens.position == first {
            "a statement"
        } else {
            "the strut's colour"
        };
        let axis = self.axis(what)?;

        if let Some(half) = half
            && !matches!(axis.color, AxisColor::Blue | AxisColor::Green)
        {
            let color = axis.color.name();
            let message = format!("only blue and green struts have halves, not {color}");
            self.tokens.report(Diagnostic::error(half, message));
        }
        if power == VARIABLE_SIZE {
            return Ok(StatementKind::Block(Vec::new()));
        }

        // Coordinates are doubled, and the vectors of some colours are so already.
        let doubling = if half.is_some() {
            1
        } else {
            2 / axis.color.denominator()
        };
        let number = SmallGolden::new(doubling, 0) * number;
        Ok(StatementKind::Strut(Factor { power, number }, axis))
    }
}
