//! The parser.

use glam::{DMat3, DVec3};
use polyvm_runtime::geometry::to_hsv;
use polyvm_vm::{Color, Span};
use smallvec::SmallVec;

use super::ast::{Action, Definition, Input, Mention, Names, Repeat, Statement};
use super::lexer::{Lexer, Token};
use super::preprocess::Mapped;
use super::step::{Folding, RANDOM_COLOR, Step};
use super::{colors, settings};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::Sources;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::{MAX_NESTING, Parsed};

#[rustfmt::skip]
const TRANSFORMATIONS: [&str; 22] = [
    "x", "y", "z", "rx", "ry", "rz", "s", "fx", "fy", "fz", "matrix", "reflect",
    "hue", "h", "sat", "brightness", "b", "alpha", "a", "color", "c", "blend",
];

fn is_reserved(word: &str) -> bool {
    TRANSFORMATIONS.contains(&word)
        || ["rule", "set", "maxdepth", "md", "weight", "w", "v"].contains(&word)
}

/// Also says whether the text ends inside a block comment, which is no error.
pub(super) fn parse(
    text: &Mapped,
    names: &mut Names,
    sources: &mut Sources,
) -> Parsed<(Input, bool)> {
    let mut lexer = Lexer::new(text);
    let next = lexer.next()?;
    let mut parser = Parser {
        lexer,
        next,
        last: Span::default(),
        names,
        sources,
        input: Input::default(),
    };
    while parser.next.is_some() {
        if parser.at("rule") {
            let definition = parser.definition()?;
            parser.input.definitions.push(definition);
        } else {
            let statement = parser.statement()?;
            parser.input.start.push(statement);
        }
    }
    Ok((parser.input, parser.lexer.in_block_comment))
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    next: Option<Token<'a>>,
    last: Span,
    names: &'a mut Names,
    sources: &'a mut Sources,
    input: Input,
}

impl<'a> Parser<'a> {
    #[inline]
    fn at(&self, word: &str) -> bool {
        self.next.as_ref().is_some_and(|token| token.is(word))
    }

    fn next_span(&self) -> Span {
        self.next.as_ref().map_or(self.last, |token| token.span)
    }

    fn next_number(&self) -> Parsed<Option<f64>> {
        self.next.as_ref().map_or(Ok(None), Token::number)
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let found = self
            .next
            .as_ref()
            .map_or("the end of the file".to_owned(), |token| {
                format!("`{}`", token.text)
            });
        Diagnostic::error(self.next_span(), format!("expected {what}, found {found}"))
            .unfinished(self.next.is_none())
    }

    /// Takes the next token, which should be `what`.
    fn take(&mut self, what: &str) -> Parsed<Token<'a>> {
        let Some(token) = self.next.take() else {
            return Err(self.expected(what));
        };
        (self.last, self.next) = (token.span, self.lexer.next()?);
        Ok(token)
    }

    #[inline]
    fn eat(&mut self, word: &str) -> Parsed<bool> {
        Ok(self.at(word) && self.take(word).map(|_| true)?)
    }

    /// Takes a `}` if it is next. `opening` is the `{`.
    fn closes(&mut self, opening: Span) -> Parsed<bool> {
        if self.next.is_none() {
            return Err(Diagnostic::error(opening, "this `{` is never closed").unfinished(true));
        }
        self.eat("}")
    }

    fn number(&mut self) -> Parsed<f64> {
        let number = self
            .next_number()?
            .ok_or_else(|| self.expected("a number"))?;
        self.take("a number").map(|_| number)
    }

    fn numbers<const N: usize>(&mut self, keyword: &str) -> Parsed<[f64; N]> {
        let mut numbers = [0.0; N];
        for number in &mut numbers {
            *number = self
                .number()
                .map_err(|error| error.help(format!("`{keyword}` takes {N} numbers")))?;
        }
        Ok(numbers)
    }

    fn integer(&mut self, what: &str) -> Parsed<i32> {
        let integer = self.next.as_ref().and_then(Token::integer);
        let integer = integer.ok_or_else(|| {
            self.expected(&format!("a whole number, up to {}, for {what}", i32::MAX))
        })?;
        self.take(what).map(|_| integer)
    }

    fn name(&mut self, what: &str) -> Parsed<Mention> {
        if ["{", "}", "*", ">"].iter().any(|symbol| self.at(symbol))
            || self.next_number()?.is_some()
        {
            return Err(self.expected(what));
        }
        let token = self.take(what)?;
        let mut word = token.word();
        if !token.is_quoted && is_reserved(&word) {
            return Err(Diagnostic::error(
                token.span,
                format!("expected {what}, found the reserved word `{word}`"),
            )
            .help(
                "transformations go between braces, as in `{ x 1 } box`; a rule needs another name",
            ));
        }
        // A `]` ends a token, so the class of `tube[8]::shiny` comes as the next one.
        if word.ends_with(']')
            && self
                .next
                .as_ref()
                .is_some_and(|next| next.text.starts_with("::"))
        {
            word.to_mut().push_str(&self.take("a class")?.word());
        }
        Ok(Mention {
            name: self.names.intern(&word),
            span: token.span.to(self.last),
        })
    }

    fn definition(&mut self) -> Parsed<Definition> {
        let start = self.take("`rule`")?.span;
        let name = self.name("a name for the rule")?;
        let (mut weight, mut max_depth, mut fallback) = (1.0, None, None);
        while !self.eat("{")? {
            if self.eat("weight")? || self.eat("w")? || self.next_number()?.is_some() {
                weight = self.number()?;
            } else if self.eat("maxdepth")? || self.eat("md")? {
                max_depth = Some(self.integer("`maxdepth`")?).filter(|&depth| depth != -1);
                if self.eat(">")? {
                    fallback = Some(self.name("a rule to go on with")?);
                }
            } else {
                return Err(self.expected("`weight`, `maxdepth` or `{`"));
            }
        }
        let (opening, mut body) = (self.last, Vec::new());
        while !self.closes(opening)? {
            if self.at("rule") {
                let error =
                    Diagnostic::error(self.next_span(), "a rule cannot be defined inside another");
                return Err(error.also(opening, "this `{` is still open"));
            }
            body.push(self.statement()?);
        }
        Ok(Definition {
            name,
            span: start.to(self.last),
            weight,
            max_depth,
            fallback,
            body,
        })
    }

    fn statement(&mut self) -> Parsed<Statement> {
        let start = self.next_span();
        if self.eat("set")? {
            let (key, value) = (
                self.take("the name of a setting")?,
                self.take("the setting's value")?,
            );
            value.number()?;
            self.input.is_depth_first |= key.is("recursion") && value.is("depth");
            return Ok(Statement::Set(
                start.to(value.span),
                settings::read(start, &key, &value, self.sources),
            ));
        }
        let mut loops = SmallVec::new();
        while self.next_number()?.is_some() {
            let count = self.integer("the number of copies")?.max(1).cast_unsigned();
            if !self.eat("*")? {
                return Err(self.expected("`*` after the number of copies"));
            }
            loops.push(Repeat {
                count,
                step: self.list()?,
            });
            if loops.len() > MAX_NESTING {
                return Err(Diagnostic::error(
                    self.last,
                    format!("loops nest deeper than the limit of {MAX_NESTING}"),
                ));
            }
        }
        if self.at("{") {
            loops.push(Repeat {
                count: 1,
                step: self.list()?,
            });
        }
        let callee = self.name("a rule or primitive to call")?;
        Ok(Statement::Action(Action {
            span: start.to(callee.span),
            loops,
            callee,
        }))
    }

    fn list(&mut self) -> Parsed<Step> {
        if !self.eat("{")? {
            return Err(self.expected("`{`"));
        }
        let (opening, mut list) = (self.last, Folding::new());
        while !self.closes(opening)? {
            self.transformation(&mut list)?;
        }
        Ok(list.finish())
    }

    fn transformation(&mut self, list: &mut Folding) -> Parsed<()> {
        let token = self.take("a transformation")?;
        let word = token.word();
        let axis = || usize::from(word.as_bytes()[word.len() - 1] - b'x');
        match &*word {
            "x" | "y" | "z" => list.translate(DVec3::AXES[axis()] * self.number()?),
            "rx" | "ry" | "rz" => list.rotate(axis(), self.number()?),
            "fx" | "fy" | "fz" => {
                list.centered(DMat3::from_diagonal(1.0 - 2.0 * DVec3::AXES[axis()]))
            }
            "s" => {
                let x = self.number()?;
                let rest = if self.next_number()?.is_some() {
                    (self.number()?, self.number())
                } else {
                    (x, Ok(x))
                };
                let z = rest
                    .1
                    .map_err(|error| error.help("`s` takes one number or three"))?;
                list.centered(DMat3::from_diagonal(DVec3::new(x, rest.0, z)));
            }
            "matrix" => list.centered(DMat3::from_cols_array(&self.numbers("matrix")?).transpose()),
            "reflect" => list.reflect(self.numbers("reflect")?.into()),
            "hue" | "h" => list.adjust(0, self.number()? as f32),
            "sat" => list.adjust(1, self.number()? as f32),
            "brightness" | "b" => list.adjust(2, self.number()? as f32),
            "alpha" | "a" => list.adjust(3, self.number()? as f32),
            "color" | "c" => list.paint(if self.eat("random")? {
                RANDOM_COLOR
            } else {
                self.color()?
            }),
            "blend" if self.at("random") => {
                return Err(self.expected("a fixed colour to blend with"));
            }
            "blend" => match (self.color()?, self.number()? as f32) {
                (_, -1.0) => {
                    return Err(Diagnostic::error(
                        self.last,
                        "a blend of strength -1 divides by zero",
                    ));
                }
                (_, 0.0) => {}
                blend => list.blend = Some(blend),
            },
            _ => {
                let hint = did_you_mean(&word, TRANSFORMATIONS);
                return Err(Diagnostic::error(
                    token.span,
                    format!("`{}` is not a transformation{hint}", token.text),
                )
                .help(format!(
                    "the transformations are: {}",
                    TRANSFORMATIONS.join(" ")
                )));
            }
        }
        Ok(())
    }

    fn color(&mut self) -> Parsed<Color> {
        let token = self.take("a colour")?;
        colors::parse(&token.text)
            .map(to_hsv)
            .map_err(|message| Diagnostic::error(token.span, message))
    }
}
