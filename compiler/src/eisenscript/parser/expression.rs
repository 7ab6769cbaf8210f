//! Parses an expression, by precedence climbing.
//!
//! The lexer hands over an expression as one token, since its words and symbols are not those of
//! the rest of the language. They are scanned here.

use std::ops::Range;

use polyvm_runtime::eisenscript::jitter;
use polyvm_runtime::eisenscript::math::{FUNCTIONS, POWER, REMAINDER};
use polyvm_runtime::text::{counted, grouped};
use polyvm_vm::{Cond, Span};

use crate::eisenscript::constants::Constants;
use crate::eisenscript::expr::{Arithmetic, Expr, Op};
use crate::eisenscript::lexer::decimal;
use crate::eisenscript::mapped_text::MappedText;
use crate::eisenscript::parentheses::{comment_len, is_identifier, is_name_char};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::Parsed;

/// The parser and the passes after it recurse over an expression, so this bounds both how deep one
/// may nest and how many operations may be left of it once it is folded.
const MAX_OPERATIONS: usize = 2_000;

/// The functions that take any number of arguments from two upwards.
const ASSOCIATIVE: [&str; 3] = ["min", "max", "hypot"];

/// The operators that are words.
pub(in crate::eisenscript) const OPERATOR_WORDS: [&str; 3] = ["and", "or", "not"];

/// How tightly an operator binds, from loose to tight.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Any,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
}

/// The precedence of a binary operator, and its operation. `and` and `or` are both an `If`.
fn binary_operator(word: &str) -> Option<(Precedence, Op)> {
    let compare = |cond| (Precedence::Comparison, Op::Compare(cond));
    Some(match word {
        "or" => (Precedence::Or, Op::If),
        "and" => (Precedence::And, Op::If),
        "<" => compare(Cond::LT),
        "<=" => compare(Cond::LE),
        ">" => compare(Cond::GT),
        ">=" => compare(Cond::GE),
        "==" => compare(Cond::EQ),
        "!=" => compare(Cond::NE),
        "+" => (Precedence::Sum, Op::Arithmetic(Arithmetic::Add)),
        "-" => (Precedence::Sum, Op::Arithmetic(Arithmetic::Subtract)),
        "*" => (Precedence::Product, Op::Arithmetic(Arithmetic::Multiply)),
        "/" => (Precedence::Product, Op::Arithmetic(Arithmetic::Divide)),
        "%" => (Precedence::Product, Op::Call(&REMAINDER)),
        "^" | "**" => (Precedence::Power, Op::Call(&POWER)),
        _ => return None,
    })
}

/// What the expressions of one rule, of the top level, or of one directive can see.
#[derive(Default)]
pub(super) struct Scope {
    /// In lower case: the parameters, and then the indices that are visible.
    pub variables: Vec<String>,
    /// How many `rand`s there have been.
    sites: i64,
    /// A directive is computed as it is read, and draws as an item with this path would.
    path: Option<i64>,
}

impl Scope {
    pub fn of_directive(path: i64) -> Self {
        Self {
            path: Some(path),
            ..Self::default()
        }
    }

    /// What `name`, which is in lower case, means at the offset `at`.
    pub fn lookup(&self, constants: &mut Constants, name: &str, at: usize) -> Option<Op> {
        match self.variables.iter().rposition(|known| known == name) {
            Some(index) => Some(Op::Variable(index)),
            None => constants.get(name, at).map(Op::Number),
        }
    }

    /// The end of a message about `name`, which is unknown: a suggestion, if there is one.
    pub fn suggestion(&self, constants: &Constants, name: &str) -> String {
        let variables = self.variables.iter().map(String::as_str);
        did_you_mean(name, variables.chain(constants.names()))
    }
}

/// Parses a range of `text` that holds one expression.
pub(super) fn expression(
    text: &MappedText,
    range: Range<usize>,
    scope: &mut Scope,
    constants: &mut Constants,
) -> Parsed<Expr> {
    let mut parser = ExpressionParser::new(text, range, scope, constants);
    let expr = parser.binary(Precedence::Any)?;
    if !parser.word.is_empty() {
        return Err(parser.expected("an operator"));
    }
    Ok(expr)
}

/// Parses a range of `text` that holds arguments in parentheses.
pub(super) fn arguments(
    text: &MappedText,
    range: Range<usize>,
    scope: &mut Scope,
    constants: &mut Constants,
) -> Parsed<Vec<Expr>> {
    ExpressionParser::new(text, range, scope, constants).arguments()
}

/// Parses a range of `text` that holds the names of parameters in parentheses.
pub(super) fn parameters(text: &MappedText, range: Range<usize>) -> Parsed<Vec<String>> {
    let mut scope = Scope::default();
    let mut constants = Constants::default();
    let mut parser = ExpressionParser::new(text, range, &mut scope, &mut constants);
    let mut names = Vec::new();
    parser.separated(|parser| {
        if !is_identifier(&parser.word) || OPERATOR_WORDS.contains(&&*parser.word) {
            return Err(parser.expected("a name for the parameter"));
        }
        if names.contains(&parser.word) {
            let message = format!("there is already a parameter `{}`", parser.word);
            return Err(Diagnostic::error(parser.span(), message));
        }
        names.push(parser.take());
        Ok(())
    })?;
    Ok(names)
}

/// The length of the word, number or symbol that `text` starts with.
pub(in crate::eisenscript) fn token_len(text: &str) -> usize {
    let Some(first) = text.chars().next() else {
        return 0;
    };
    let is_number = first.is_ascii_digit() || first == '.';
    if is_number || is_name_char(first) {
        let ends = |&(at, c): &(usize, char)| {
            let is_exponent_sign = matches!(c, '+' | '-') && text[..at].ends_with(['e', 'E']);
            !(is_name_char(c) || is_number && (c == '.' || is_exponent_sign))
        };
        return text
            .char_indices()
            .find(ends)
            .map_or(text.len(), |(at, _)| at);
    }
    let pairs = ["**", "<=", ">=", "==", "!=", "&&", "||"];
    let pair = pairs.into_iter().find(|pair| text.starts_with(pair));
    pair.map_or(first.len_utf8(), str::len)
}

struct ExpressionParser<'a> {
    text: &'a MappedText,
    /// Where the expression ends.
    end: usize,
    /// Where the lookahead is.
    next: Range<usize>,
    /// The lookahead in lower case. It is empty at the end.
    word: String,
    /// The span of the token that was taken last.
    last: Span,
    depth: usize,
    scope: &'a mut Scope,
    constants: &'a mut Constants,
}

impl<'a> ExpressionParser<'a> {
    fn new(
        text: &'a MappedText,
        range: Range<usize>,
        scope: &'a mut Scope,
        constants: &'a mut Constants,
    ) -> Self {
        let mut parser = Self {
            text,
            end: range.end,
            next: range.start..range.start,
            word: String::new(),
            last: Span::default(),
            depth: 0,
            scope,
            constants,
        };
        parser.take();
        parser
    }

    fn span(&self) -> Span {
        self.text.span(self.next.clone())
    }

    /// Takes the lookahead, and scans the next one.
    fn take(&mut self) -> String {
        let mut rest = self.text.text[self.next.end..self.end].trim_start();
        while let Some(len) = comment_len(rest.as_bytes()) {
            rest = rest[len..].trim_start();
        }
        let is_comment = rest.starts_with("//") || rest.starts_with("/*");
        let len = if is_comment { 0 } else { token_len(rest) };

        let start = self.end - rest.len();
        self.last = self.span();
        self.next = start..start + len;
        std::mem::replace(&mut self.word, rest[..len].to_lowercase())
    }

    fn eat(&mut self, word: &str) -> bool {
        let is_next = self.word == word;
        if is_next {
            self.take();
        }
        is_next
    }

    fn expected(&self, what: &str) -> Diagnostic {
        if self.word.is_empty() {
            let message = format!("expected {what}, found the end of the line");
            return Diagnostic::error(self.last, message);
        }
        let found = &self.text.text[self.next.clone()];
        let error = Diagnostic::error(self.span(), format!("expected {what}, found `{found}`"));
        match found {
            "=" => error.help("`==` compares, and `#let NAME VALUE` takes no `=`"),
            "&&" | "||" | "!" => error.help("write `and`, `or` or `not`"),
            _ => error,
        }
    }

    fn too_long(&self) -> Diagnostic {
        let limit = grouped(MAX_OPERATIONS as u64);
        let message = format!("this expression has more operations than the limit of {limit}");
        Diagnostic::error(self.last, message)
    }

    /// An operation that began at `start`, and ends with the token that was taken last.
    fn node(&self, start: Span, op: Op, operands: Vec<Expr>) -> Parsed<Expr> {
        let expr = Expr::new(start.to(self.last), op, operands);
        if expr.size > MAX_OPERATIONS {
            return Err(self.too_long());
        }
        Ok(expr)
    }

    /// Compares `expr` with 0.
    fn test(&self, start: Span, expr: Expr, cond: Cond) -> Parsed<Expr> {
        self.node(
            start,
            Op::Compare(cond),
            vec![expr, Expr::number(start, 0.0)],
        )
    }

    /// An expression whose operators all bind more tightly than `outer`.
    fn binary(&mut self, outer: Precedence) -> Parsed<Expr> {
        self.depth += 1;
        if self.depth > MAX_OPERATIONS {
            return Err(self.too_long());
        }

        let start = self.span();
        let mut left = self.unary(outer)?;
        let mut previous = Precedence::Any;
        while let Some((precedence, op)) = binary_operator(&self.word).filter(|it| it.0 > outer) {
            if precedence == Precedence::Comparison && previous == precedence {
                return Err(Diagnostic::error(self.span(), "comparisons do not chain")
                    .help("join them with `and`, as in `(0 < n and n < 5)`"));
            }
            self.take();
            // A power groups to the right, and may have a sign after it.
            let is_power = precedence == Precedence::Power;
            let right = self.binary(if is_power {
                Precedence::Sign
            } else {
                precedence
            })?;

            let number = |value| Expr::number(start, value);
            let operands = match precedence {
                Precedence::Or => vec![left, number(1.0), self.test(start, right, Cond::NE)?],
                Precedence::And => vec![left, self.test(start, right, Cond::NE)?, number(0.0)],
                _ => vec![left, right],
            };
            left = self.node(start, op, operands)?;
            previous = precedence;
        }
        self.depth -= 1;
        Ok(left)
    }

    fn unary(&mut self, outer: Precedence) -> Parsed<Expr> {
        let start = self.span();
        if outer <= Precedence::Not && self.eat("not") {
            let operand = self.binary(Precedence::Not)?;
            self.test(start, operand, Cond::EQ)
        } else if self.eat("-") {
            let operand = self.binary(Precedence::Sign)?;
            self.node(start, Op::Negate, vec![operand])
        } else if self.eat("+") {
            self.binary(Precedence::Sign)
        } else if self.eat("(") {
            let inner = self.binary(Precedence::Any)?;
            if !self.eat(")") {
                return Err(self.expected("an operator or `)`"));
            }
            Ok(inner)
        } else {
            self.primary()
        }
    }

    /// A number, a name or a call.
    fn primary(&mut self) -> Parsed<Expr> {
        let span = self.span();
        if self
            .word
            .starts_with(|c: char| c.is_ascii_digit() || c == '.')
        {
            let value = decimal(&self.word).ok_or_else(|| self.expected("a finite number"))?;
            self.take();
            return Ok(Expr::number(span, value));
        }
        if !is_identifier(&self.word) || OPERATOR_WORDS.contains(&&*self.word) {
            return Err(self.expected("a value"));
        }

        let at = self.next.start;
        let name = self.take();
        if self.word == "(" {
            return self.call(&name, span);
        }
        let op = self
            .scope
            .lookup(self.constants, &name, at)
            .ok_or_else(|| {
                let hint = self.scope.suggestion(self.constants, &name);
                Diagnostic::unknown(&name, span, format!("unknown name `{name}`{hint}")).help(
                    "a value is an earlier loop's index, a parameter of this rule, or a name from \
                 `#input` or `#let`",
                )
            })?;
        Ok(Expr::leaf(span, op))
    }

    /// The rest of a call of the function `name`, which is at `span`.
    fn call(&mut self, name: &str, span: Span) -> Parsed<Expr> {
        let site = self.scope.sites;
        let (op, arity) = match FUNCTIONS.iter().find(|function| function.name() == name) {
            Some(function) => (Op::Call(function), function.arity()),
            None if name == "if" => (Op::If, 3),
            None if name == "rand" => {
                self.scope.sites += 1;
                (Op::Rand { site }, 2)
            }
            None => {
                let known = FUNCTIONS.iter().map(|function| function.name());
                let hint = did_you_mean(name, known.chain(["if", "rand"]));
                return Err(Diagnostic::error(
                    span,
                    format!("unknown function `{name}`{hint}"),
                ));
            }
        };

        let mut args = self.arguments()?;
        while ASSOCIATIVE.contains(&name) && args.len() > arity {
            let last_two = args.split_off(args.len() - arity);
            args.push(self.node(span, op, last_two)?);
        }
        if args.len() != arity {
            let wanted = counted(arity as u64, "argument");
            let message = format!("`{name}` takes {wanted}, not {}", args.len());
            return Err(Diagnostic::error(span.to(self.last), message));
        }

        if let (Op::Rand { .. }, Some(path)) = (op, self.scope.path)
            && let (Some(p), Some(q)) = (args[0].constant(), args[1].constant())
            && (q - p).is_finite()
        {
            return Ok(Expr::number(span, jitter::rand(path, 0, site, p, q)));
        }
        self.node(span, op, args)
    }

    fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        let mut args = Vec::new();
        self.separated(|parser| {
            args.push(parser.binary(Precedence::Any)?);
            Ok(())
        })?;
        Ok(args)
    }

    /// Takes a `(`, which must be next, and then items with commas between them up to the `)`.
    fn separated(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        self.take();
        let mut count = 0;
        while !self.eat(")") {
            if count > 0 && !self.eat(",") {
                return Err(self.expected("`,` or `)`"));
            }
            if count == MAX_OPERATIONS {
                return Err(self.too_long());
            }
            item(self)?;
            count += 1;
        }
        Ok(())
    }
}
