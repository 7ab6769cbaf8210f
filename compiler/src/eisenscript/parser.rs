//! A recursive-descent parser with one token of lookahead.
//!
//! ```text
//! input      = { definition | statement }
//! definition = "rule" name { ["weight"] number | "maxdepth" integer [">" name] }
//!              "{" { statement } "}"
//! statement  = "set" key value | { integer "*" list } [list] name
//! list       = "{" { transformation } "}"
//! ```

use glam::{DMat3, DVec3};
use polyvm_runtime::geometry::to_hsv;
use polyvm_vm::{Color, Span};
use smallvec::SmallVec;

use super::ast::{Action, Definition, Input, Mention, Names, Repeat, Statement};
use super::lexer::{Lexer, Token};
use super::mapped_text::MappedText;
use super::step::{RANDOM_COLOR, Step, StepBuilder};
use super::{colors, raytracer, settings};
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

/// Parses preprocessed text. `sources` is needed to find the image of a colour pool.
pub(super) fn parse(text: &MappedText, names: &mut Names, sources: &mut Sources) -> Parsed<Input> {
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

    parser.input.ends_in_comment = parser.lexer.in_block_comment;
    Ok(parser.input)
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    /// The lookahead, or `None` at the end of the input.
    next: Option<Token<'a>>,
    /// The span of the token that was taken last.
    last: Span,
    names: &'a mut Names,
    sources: &'a mut Sources,
    input: Input,
}

impl<'a> Parser<'a> {
    /// Whether the next token is `word`.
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

    /// An error that says that the next token should have been `what`.
    fn expected(&self, what: &str) -> Diagnostic {
        let found = match &self.next {
            Some(token) => format!("`{}`", token.text),
            None => "the end of the file".to_owned(),
        };
        Diagnostic::error(self.next_span(), format!("expected {what}, found {found}"))
            .unfinished(self.next.is_none())
    }

    /// Takes the next token, which should be `what`.
    fn take(&mut self, what: &str) -> Parsed<Token<'a>> {
        let Some(token) = self.next.take() else {
            return Err(self.expected(what));
        };
        self.last = token.span;
        self.next = self.lexer.next()?;
        Ok(token)
    }

    /// Takes the next token if it is `word`, and says whether it was.
    #[inline]
    fn eat(&mut self, word: &str) -> Parsed<bool> {
        if !self.at(word) {
            return Ok(false);
        }
        self.take(word)?;
        Ok(true)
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
        self.take("a number")?;
        Ok(number)
    }

    /// The `N` operands of the transformation `keyword`.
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
        self.take(what)?;
        Ok(integer)
    }

    /// The name of a rule or primitive.
    fn name(&mut self, what: &str) -> Parsed<Mention> {
        let is_symbol = ["{", "}", "*", ">"].iter().any(|symbol| self.at(symbol));
        if is_symbol || self.next_number()?.is_some() {
            return Err(self.expected(what));
        }

        let token = self.take(what)?;
        let mut word = token.word();
        if !token.is_quoted && is_reserved(&word) {
            let message = format!("expected {what}, found the reserved word `{word}`");
            return Err(Diagnostic::error(token.span, message).help(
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

        let mut weight = 1.0;
        let mut max_depth = None;
        let mut fallback = None;
        while !self.eat("{")? {
            if self.eat("weight")? || self.eat("w")? || self.next_number()?.is_some() {
                weight = self.number()?;
            } else if self.eat("maxdepth")? || self.eat("md")? {
                // A depth of -1 means no limit.
                max_depth = Some(self.integer("`maxdepth`")?).filter(|&depth| depth != -1);
                if self.eat(">")? {
                    fallback = Some(self.name("a rule to go on with")?);
                }
            } else {
                return Err(self.expected("`weight`, `maxdepth` or `{`"));
            }
        }

        let opening = self.last;
        let mut body = Vec::new();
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
            self.set(start)
        } else {
            self.action(start).map(Statement::Action)
        }
    }

    /// The rest of a `set` command, whose first word is at `start`.
    fn set(&mut self, start: Span) -> Parsed<Statement> {
        let key = self.take("the name of a setting")?;
        let value = self.take("the setting's value")?;
        if raytracer::is_key(&key) {
            let setting = self.input.raytracer.read(&key, &value);
            return Ok(Statement::Set(start.to(value.span), Ok(setting)));
        }
        // A malformed number is a syntax error, even in a `set` that never runs.
        value.number()?;

        self.input.is_depth_first |= key.is("recursion") && value.is("depth");
        let setting = settings::read(start, &key, &value, self.sources);
        Ok(Statement::Set(start.to(value.span), setting))
    }

    fn action(&mut self, start: Span) -> Parsed<Action> {
        let mut loops = SmallVec::new();
        while self.next_number()?.is_some() {
            let count = self.integer("the number of copies")?.max(1).cast_unsigned();
            if !self.eat("*")? {
                return Err(self.expected("`*` after the number of copies"));
            }
            let step = self.list()?;
            loops.push(Repeat { count, step });
            if loops.len() > MAX_NESTING {
                let message = format!("loops nest deeper than the limit of {MAX_NESTING}");
                return Err(Diagnostic::error(self.last, message));
            }
        }
        if self.at("{") {
            let step = self.list()?;
            loops.push(Repeat { count: 1, step });
        }

        let callee = self.name("a rule or primitive to call")?;
        Ok(Action {
            span: start.to(callee.span),
            loops,
            callee,
        })
    }

    /// A list of transformations in braces.
    fn list(&mut self) -> Parsed<Step> {
        if !self.eat("{")? {
            return Err(self.expected("`{`"));
        }
        let opening = self.last;
        let mut list = StepBuilder::new();
        while !self.closes(opening)? {
            self.transformation(&mut list)?;
        }
        Ok(list.finish())
    }

    fn transformation(&mut self, list: &mut StepBuilder) -> Parsed<()> {
        let token = self.take("a transformation")?;
        let word = token.word();

        // The last letter of `x`, `rx`, `fx` and the like names the axis.
        let axis = || usize::from(word.as_bytes()[word.len() - 1] - b'x');
        match &*word {
            "x" | "y" | "z" => list.translate(DVec3::AXES[axis()] * self.number()?),
            "rx" | "ry" | "rz" => list.rotate(axis(), self.number()?),
            "fx" | "fy" | "fz" => {
                list.centered(DMat3::from_diagonal(1.0 - 2.0 * DVec3::AXES[axis()]))
            }
            "s" => list.centered(DMat3::from_diagonal(self.scale_factors()?)),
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
                let message = format!("`{}` is not a transformation{hint}", token.text);
                let help = format!("the transformations are: {}", TRANSFORMATIONS.join(" "));
                return Err(Diagnostic::error(token.span, message).help(help));
            }
        }
        Ok(())
    }

    /// The operands of `s`: one factor for all three axes, or one for each.
    fn scale_factors(&mut self) -> Parsed<DVec3> {
        let x = self.number()?;
        if self.next_number()?.is_none() {
            return Ok(DVec3::splat(x));
        }
        let y = self.number()?;
        let z = self
            .number()
            .map_err(|error| error.help("`s` takes one number or three"))?;
        Ok(DVec3::new(x, y, z))
    }

    fn color(&mut self) -> Parsed<Color> {
        let token = self.take("a colour")?;
        colors::parse(&token.text)
            .map(to_hsv)
            .map_err(|message| Diagnostic::error(token.span, message))
    }
}
